//! How Spring Boot and .NET pick a target's files. Each test asks which file gives `shop.from` its value.

use crate::sandbox::{SECRET, Sandbox};

const PROJECT: &str = "loader: spring
fields: {shop: {fields: {from: {type: string, required: true}, token: {type: string, sensitive: true}}}}
targets: {t: {}}";

/// A project in which each of the `named` files sets `shop.from` to its own name.
fn project(named: &[&str], others: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::with(&[("cfglint.yaml", PROJECT)]);
    for name in named {
        sandbox.write(name, format!("shop.from: {name}\n"));
    }
    for (name, text) in others {
        sandbox.write(name, text);
    }
    sandbox
}

/// The value of `shop.from`, or `unchecked`, or else the codes of the errors.
fn outcome(sandbox: &Sandbox, flags: &str) -> String {
    let check = sandbox.run(&format!("check --format json {flags}"));
    if check.status != 0 {
        return check.codes().join(" ");
    }
    let listed = sandbox.run(&format!("check --format short --show-unchecked {flags}")).text();
    if listed.contains("unchecked shop:") || listed.contains("unchecked shop.from:") {
        return "unchecked".to_owned();
    }
    sandbox.run(&format!("resolve --format json {flags}")).json()["config"]["shop"]["from"].as_str().unwrap().to_owned()
}

fn assert_outcomes(sandbox: &Sandbox, cases: &[(&str, &str)]) {
    for (flags, expected) in cases {
        assert_eq!(outcome(sandbox, flags), *expected, "{flags}");
    }
}

#[test]
fn system_properties_lie_between_variables_and_application_json() {
    let sandbox = project(&["application.yml", "application-a.yml", "application-b.yml"], &[]);
    let json = r#"--env 'SPRING_APPLICATION_JSON={"shop.from":"json"}' --env _JAVA_OPTIONS=-Dshop.from=x"#;
    assert_outcomes(
        &sandbox,
        &[
            (
                "--env 'JAVA_TOOL_OPTIONS=-Xss1m -Dspring.profiles.active=a' --env SPRING_PROFILES_ACTIVE=b",
                "application-a.yml",
            ),
            ("--env JAVA_OPTS=-Dspring.profiles.active=b", "application-b.yml"),
            ("--env JAVA_TOOL_OPTIONS=-Dshop.from=x --env JDK_JAVA_OPTIONS=-Dshop.from=y", "y"),
            ("--env _JAVA_OPTIONS=-Dshop.from=x --env JDK_JAVA_OPTIONS=-Dshop.from=y", "x"),
            (r#"--env 'JAVA_TOOL_OPTIONS=-Dshop.from=x -Dshop.from="y z"'"#, "y z"),
            (r#"--env 'JAVA_TOOL_OPTIONS=-Dshop.from="x'"#, "syntax"),
            (json, "json"),
        ],
    );
}

#[test]
fn the_environment_names_files_and_locations() {
    let files = ["application.yml", "application-a.yml", "shop.properties", "x/application.yml", "y/application.yml"];
    let sandbox = project(&files, &[("x/application-a.yml", "shop.from: x-a"), ("empty/notes.txt", "")]);
    assert_outcomes(
        &sandbox,
        &[
            ("--env SPRING_CONFIG_NAME=application,shop", "shop.properties"),
            ("--env SPRING_CONFIG_NAME=other", "required"),
            ("--provided SPRING_CONFIG_NAME", "unchecked"),
            ("--env SPRING_CONFIG_LOCATION=file:empty/", "required"),
            ("--env SPRING_CONFIG_LOCATION=classpath:empty/", "required missing-file"),
            ("--env SPRING_CONFIG_LOCATION=x/,y/ --env SPRING_PROFILES_ACTIVE=a", "y/application.yml"),
            ("--env 'SPRING_CONFIG_LOCATION=x/;y/' --env SPRING_PROFILES_ACTIVE=a", "x-a"),
            ("--env 'SPRING_CONFIG_LOCATION=file:*/'", "y/application.yml"),
            ("--env SPRING_CONFIG_ADDITIONALLOCATION=y/ --env SPRING_PROFILES_ACTIVE=a", "y/application.yml"),
            ("--env SPRING_CONFIG_ADDITIONAL_LOCATION=y/ -- --spring.config.import=shop.properties", "shop.properties"),
            ("--env SPRING_CONFIG_ADDITIONAL_LOCATION=y", "forbidden"),
            ("--env SPRING_CONFIG_IMPORT=gone.yml", "missing-file"),
            ("--env SPRING_CONFIG_IMPORT=gone.yml --env SPRING_CONFIG_ON_NOT_FOUND=ignore", "application.yml"),
            ("--env SPRING_CONFIG_IMPORT=configtree:/run/shop/", "unchecked"),
            ("--env SPRING_CONFIG_IMPORT=optional:file:/etc/shop/", "application.yml"),
            ("--env SPRING_CONFIG_LOCATION=optional:file:/etc/shop/", "unchecked"),
            ("--env SPRING_CONFIG_IMPORT=env:ALL --env ALL=shop.from=variable", "variable"),
            ("--env SPRING_CONFIG_IMPORT=env:ALL", "missing-file"),
        ],
    );
}

#[test]
fn imports_have_variants_hints_and_placeholders() {
    let application = ("application.yml", "spring.config.import: ${PART:parts/a.yml}");
    let files = ["application-p.yml", "application-q.yml", "parts/a.yml", "parts/a-p.yml", "b.conf", "b.conf-p"];
    let sandbox = project(&files, &[application]);
    assert_outcomes(
        &sandbox,
        &[
            ("", "parts/a.yml"),
            ("--env SPRING_PROFILES_ACTIVE=q", "application-q.yml"),
            ("--env SPRING_PROFILES_ACTIVE=p,q", "parts/a-p.yml"),
            ("--env 'PART=b.conf[.yaml]'", "b.conf"),
            ("--env 'PART=b.conf[.yaml]' --env SPRING_PROFILES_ACTIVE=p", "b.conf-p"),
            ("--env PART=optional:b.conf", "required"),
            ("--provided PART", "unchecked"),
        ],
    );
}

#[test]
fn an_import_reads_no_file_of_this_machine() {
    let outside = Sandbox::with(&[("a.yml", "shop.from: outside")]);
    let name = outside.path("").file_name().unwrap().to_string_lossy().into_owned();
    for location in [format!("file:{}", outside.path("a.yml").display()), format!("../{name}/a.yml")] {
        let sandbox = project(&[], &[("application.yml", &format!("spring.config.import: {location}"))]);
        assert_eq!(outcome(&sandbox, ""), "unchecked", "{location}");
    }
}

#[test]
fn profiles_add_up_and_must_be_well_named() {
    let application = ("application.yml", "spring.profiles: {include: a, group: {g: [b]}}");
    let sandbox = project(&["application-a.yml", "application-b.yml"], &[application]);
    assert_outcomes(
        &sandbox,
        &[
            ("--env SPRING_PROFILES_INCLUDE=other", "application-a.yml"),
            ("--env SPRING_PROFILES_ACTIVE_0=g", "application-b.yml"),
            ("--env 'SPRING_PROFILES_ACTIVE=a b'", "forbidden"),
            ("--env SPRING_PROFILES_ACTIVE=-a", "forbidden"),
            ("--env 'SPRING_PROFILES_ACTIVE=${UNSET}'", "forbidden"),
            ("--env 'SPRING_PROFILES_ACTIVE=a b' --env SPRING_PROFILES_VALIDATE=false", "application-a.yml"),
            ("--env SPRING_PROFILES=a", "forbidden"),
        ],
    );

    let inactive = "shop.from: a\n---\nspring.config.activate.on-profile: never\nspring.profiles.include: b";
    assert_eq!(outcome(&project(&[], &[("application.yml", inactive)]), ""), "forbidden");
}

#[test]
fn a_document_applies_on_its_own_cloud_platform() {
    let on = |platform| format!("---\nspring.config.activate.on-cloud-platform: {platform}\nshop.from: {platform}\n");
    let sandbox = project(&[], &[("application.yml", &["none", "kubernetes", "heroku"].map(on).concat())]);
    assert_outcomes(
        &sandbox,
        &[
            ("", "none"),
            ("--env DYNO=web.1", "heroku"),
            ("--env DB_SERVICE_HOST=a --env DB_SERVICE_PORT=1", "kubernetes"),
            ("--env DYNO=web.1 --env SPRING_MAIN_CLOUD_PLATFORM=kubernetes", "kubernetes"),
        ],
    );

    let pod = "{apiVersion: v1, kind: Pod, metadata: {name: a}, spec: {containers: [{name: a, image: a}]}}";
    sandbox.write("pod/a.yaml", pod);
    sandbox.write("cfglint.yaml", PROJECT.replace("{t: {}}", "{t: {kubernetes: {manifests: [pod/a.yaml]}}}"));
    assert_eq!(outcome(&sandbox, ""), "kubernetes");

    sandbox.write("application.yml", ["none", "kubernetes", "k8s"].map(on).concat());
    assert_eq!(outcome(&sandbox, ""), "one-of");
}

#[test]
fn a_token_is_a_value_only_if_the_build_replaces_it() {
    let settings = "src/main/resources/application.yml";
    let sandbox = project(&[], &[(settings, "shop.from: @project.name@"), ("pom.xml", "<project/>")]);
    sandbox.write("cfglint.yaml", PROJECT.replace("spring", "{name: spring, dir: src/main/resources}"));
    assert_eq!(outcome(&sandbox, ""), "syntax");

    sandbox.write("pom.xml", "<project><parent><artifactId>base</artifactId></parent></project>");
    assert_eq!(outcome(&sandbox, ""), "unchecked");

    sandbox.write(settings, "spring.profiles.active: @profile@\nshop.from: p@ss@word");
    assert_eq!(outcome(&sandbox, ""), "p@ss@word");
}

#[test]
fn no_secret_shows_as_a_name_or_a_location() {
    let uses = [
        "shop.from: ${${shop.token}}",
        "shop.from: ${x.${shop.token}}",
        "spring.config.import: ${shop.token}.yml",
        "spring.profiles.active: a ${shop.token}",
    ];
    for line in uses {
        let sandbox = project(&[], &[("application.yml", &format!("shop.token: {SECRET}42\n{line}"))]);
        assert!(!sandbox.everything("").contains(SECRET), "{line}");
    }

    let sandbox = project(&["application.yml"], &[]);
    for options in [format!("-Dshop.token={SECRET}"), format!("-Dshop.token=\"{SECRET} a\" -Dshop.form=b")] {
        sandbox
            .write("cfglint.yaml", PROJECT.replace("{t: {}}", &format!("{{t: {{env: {{JAVA_OPTS: '{options}'}}}}}}")));
        assert!(!sandbox.everything("").contains(SECRET), "{options}");
    }
}

#[test]
fn dotnet_takes_the_name_of_its_environment_as_it_is() {
    let sandbox = Sandbox::with(&[("cfglint.yaml", &PROJECT.replace("spring", "dotnet"))]);
    for name in ["", ".Production", ".Staging"] {
        sandbox.write(&format!("appsettings{name}.json"), format!(r#"{{"shop": {{"from": "base{name}"}}}}"#));
    }
    assert_outcomes(
        &sandbox,
        &[
            ("", "base.Production"),
            ("--env ASPNETCORE_ENVIRONMENT=", "base"),
            ("--env DOTNET_ENVIRONMENT= --env ASPNETCORE_ENVIRONMENT=Staging", "base"),
            ("--env ASPNETCORE_Environment=Staging", "base.Staging"),
            ("-- --environment Other --environment Staging", "base.Staging"),
        ],
    );
}

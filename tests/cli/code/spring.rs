//! What Spring's annotations ask of a target, in Java and Kotlin. The right answers follow Spring Boot 3.5's source.

mod direct_reads;

use crate::sandbox::{SECRET, Sandbox};

const IMPORTS: &[&str] = &[
    "jakarta.validation.Valid",
    "jakarta.validation.constraints.*",
    "java.time.Duration",
    "java.util.*",
    "org.springframework.beans.factory.annotation.Value",
    "org.springframework.boot.autoconfigure.SpringBootApplication",
    "org.springframework.boot.autoconfigure.condition.*",
    "org.springframework.boot.context.properties.*",
    "org.springframework.context.annotation.*",
    "org.springframework.scheduling.annotation.*",
    "org.springframework.stereotype.Component",
];
const PROJECT: &str = "loader: {name: spring, dir: src/main/resources}\ncode: src/main\ntargets: {t: {}}";
const YAML: &str = "src/main/resources/application.yml";

fn source(package: &str, code: &str) -> String {
    let imports: String = IMPORTS.iter().map(|name| format!("import {name};\n")).collect();
    format!("package {package};\n{imports}\n{code}\n")
}

fn java(code: &str) -> Sandbox {
    Sandbox::with(&[("cfglint.yaml", PROJECT), ("src/main/java/shop/Shop.java", &source("shop", code))])
}

fn kotlin(code: &str) -> Sandbox {
    Sandbox::with(&[("cfglint.yaml", PROJECT), ("src/main/kotlin/Shop.kt", &source("shop", code))])
}

/// Each finding as `error[code] path`, and `unchecked` if anything is.
fn outcome(sandbox: &Sandbox, flags: &str) -> String {
    let ran = sandbox.run(&format!("check --format short --show-unchecked {flags}"));
    let text = ran.text();
    assert!(ran.status < 2, "{text}");

    let findings = text.lines().filter_map(|line| line.split(": ").nth(1)).filter(|part| part.contains('['));
    let mut parts = Vec::from_iter(findings.filter(|part| !part.starts_with("unchecked")));
    parts.sort_unstable();
    if !text.contains(" 0 unchecked") {
        parts.push("unchecked");
    }
    parts.join(", ")
}

/// Each case is the text of `application.yml`, and the outcome with it.
#[track_caller]
fn assert_files(sandbox: &Sandbox, cases: &[(&str, &str)]) {
    for (yaml, expected) in cases {
        sandbox.write(YAML, yaml);
        assert_eq!(outcome(sandbox, ""), *expected, "{yaml}");
    }
}

#[track_caller]
fn assert_flags(sandbox: &Sandbox, cases: &[(&str, &str)]) {
    for (flags, expected) in cases {
        assert_eq!(outcome(sandbox, flags), *expected, "{flags}");
    }
}

#[test]
fn a_value_is_found_by_its_own_rules_and_not_by_the_binders() {
    let kebab = java(r#"@Component class Shop { @Value("${shop.pool-size}") int size; }"#);
    assert_flags(
        &kebab,
        &[
            ("", "error[required] shop.pool-size"),
            ("--env SHOP_POOLSIZE=1", ""),
            ("--env SHOP_POOL_SIZE=1", ""),
            ("--env JAVA_TOOL_OPTIONS=-Dshop.pool-size=1", ""),
            ("--env SHOP_POOLSIZE=3000000000", "error[validate] shop.pool-size"),
            ("--env SHOP_POOLSIZE=", "error[type] shop.pool-size"),
        ],
    );
    assert_files(&kebab, &[("shop.poolSize: 1", ""), ("shop.pool-size: 1.5", "error[type] shop.pool-size")]);

    let camel = java(r#"@Component class Shop { @Value("${shop.poolSize}") boolean on; }"#);
    assert_files(&camel, &[("shop.poolSize: 1", ""), ("shop.pool-size: true", "error[required] shop.poolSize")]);
}

#[test]
fn defaults_and_nested_placeholders_decide_what_is_needed() {
    let sandbox = java(
        r##"@Component class Shop {
            static final String ROOT = "shop.";
            @Value("${" + ROOT + "a:${shop.b}}/path") String joined;
            @Value("${shop.c:}") Integer empty;
            @Value("${shop.d:#{null}}") Long none;
            @Value("${shop.ignored}") static String ignored;
        }"##,
    );
    assert_files(&sandbox, &[("", "error[required] shop.b"), ("shop.a: x", ""), ("shop.b: x", "")]);

    let bad_default = java(r#"@Component class Shop { @Value("${shop.n:}") int n; }"#);
    assert_files(&bad_default, &[("", "error[type] shop.n"), ("shop.n: 1", "")]);

    let expression = java(r##"@Component class Shop { @Value("#{'${shop.list}'.split(',')}") List<Integer> all; }"##);
    assert_files(&expression, &[("", "error[required] shop.list, unchecked"), ("shop.list: a", "unchecked")]);
}

#[test]
fn a_placeholder_in_a_file_is_fatal_only_where_it_is_injected() {
    let sandbox = java(r#"@Component class Shop { @Value("${shop.url:none}") String url; }"#);
    assert_files(
        &sandbox,
        &[
            ("shop.url: ${ADDRESS}", "error[undefined-variable] shop.url"),
            ("shop.other: ${ADDRESS}", "warning[undefined-variable] shop.other"),
            ("spring.datasource.password: ${PASS}", "warning[undefined-variable] spring.datasource.password"),
            ("spring.application.name: ${NAME}", "error[undefined-variable] spring.application.name"),
            ("server.port: ${PORT}", "error[undefined-variable] server.port"),
            ("server.port: http", "error[type] server.port"),
            ("spring.jpa.show-sql: maybe", "warning[type] spring.jpa.show-sql"),
            ("logging.pattern.console: ${LEVEL_PATTERN}", ""),
            ("shop.url: ${user.service}", "error[undefined-variable] shop.url"),
            ("shop.url: ${user.home}", "unchecked"),
        ],
    );
    sandbox.write(YAML, "spring.datasource.password: ${PASS}");
    assert_eq!(outcome(&sandbox, "--env SPRING_DATASOURCE_PASSWORD=x"), "");
}

#[test]
fn kotlin_writes_a_placeholder_in_four_ways() {
    let sandbox = kotlin(
        r#"const val NAME = "shop.d"

        @Component
        class Shop(
            @Value("\${shop.a}") private val a: Int,
            @param:Value($$"${shop.b:http://x}") val b: Int?,
        ) {
            @Value("""${'$'}{shop.c}""")
            lateinit var c: String

            @Bean fun made(@Value("\${$NAME}") d: Duration) = d
            companion object { const val X = 1 }
        }"#,
    );
    assert_files(
        &sandbox,
        &[
            ("", "error[required] shop.a, error[required] shop.c, error[required] shop.d, error[type] shop.b"),
            ("shop: {a: 1, b: '', c: x, d: 5s}", "error[type] shop.b"),
            ("shop: {a: 1, b: 2, c: x, d: 5s}", ""),
            ("shop: {a: 1, b: 2, c: x, d: 1h30m}", "error[validate] shop.d"),
        ],
    );
}

#[test]
fn an_annotation_that_kotlins_grammar_takes_for_an_expression_still_counts() {
    let sandbox =
        kotlin("@Component\n@Profile(\"eu\")\nclass Shop(@Value(\"\\${shop.a}\") val a: Int)\nfun other() = 1");
    assert_flags(&sandbox, &[("", ""), ("--env SPRING_PROFILES_ACTIVE=eu", "warning[required] shop.a")]);
}

#[test]
fn a_bean_that_may_not_be_made_is_no_proof() {
    let with = |annotations: &str| java(&format!("{annotations} class Shop {{ @Value(\"${{shop.a}}\") int a; }}"));
    let warning = "warning[required] shop.a";

    assert_flags(&with("@Component @Lazy"), &[("", warning), ("--env SHOP_A=x", "warning[type] shop.a")]);
    assert_flags(&with("@Component @com.other.Special"), &[("", warning)]);
    assert_flags(&with("@Component @ConditionalOnBean(Object.class)"), &[("", "unchecked")]);
    assert_flags(&with(""), &[("", "unchecked")]);
    assert_flags(&with("@Component"), &[("--env SPRING_MAIN_LAZYINITIALIZATION=true", warning)]);
    assert_flags(
        &with(r#"@Component @Profile({"eu & !test", "us"})"#),
        &[
            ("", ""),
            ("--env JAVA_TOOL_OPTIONS=-Dspring.profiles.active=eu", warning),
            ("--env SPRING_PROFILES_ACTIVE=eu,test", ""),
        ],
    );
    assert_flags(
        &with(r#"@Component @ConditionalOnProperty(prefix = "shop", name = "mode", havingValue = "on")"#),
        &[("", ""), ("--env SHOP_MODE=off", ""), ("--env SHOP_MODE=ON", warning)],
    );
}

#[test]
fn only_the_applications_packages_are_scanned() {
    let sandbox = java(r#"@Worker class Shop { @Value("${shop.a}") int a; }"#);
    sandbox.write("src/main/java/shop/Worker.java", source("shop", "@Component public @interface Worker {}"));
    for (package, arguments, expected) in [
        ("shop", "", "error[required] shop.a"),
        ("shop.web", "", "unchecked"),
        ("shop.web", r#"(scanBasePackages = "shop")"#, "error[required] shop.a"),
    ] {
        let application = source(package, &format!("@SpringBootApplication{arguments} class Main {{}}"));
        sandbox.write("src/main/java/Main.java", application);
        assert_eq!(outcome(&sandbox, ""), expected, "{package}{arguments}");
    }
}

#[test]
fn other_annotations_and_the_environment_ask_for_properties() {
    let sandbox = java(
        r#"@Configuration @EnableScheduling class Shop {
            @Scheduled(cron = "${shop.cron}") void sweep() {}
            @Bean Object pool(Environment env) { return env.getRequiredProperty("shop.size", Integer.class).toString(); }
            @Bean Object other(Environment env) { return flag ? env.getRequiredProperty("shop.rare") : env.getProperty("shop.any"); }
        }"#,
    );
    assert_files(
        &sandbox,
        &[
            ("", "error[required] shop.cron, error[required] shop.size, warning[required] shop.rare"),
            ("shop: {cron: '0 0 * * * *', size: 1, rare: x}", ""),
            ("shop: {cron: '0 * * * *', size: big, rare: x}", "error[type] shop.size, error[validate] shop.cron"),
        ],
    );
}

#[test]
fn a_source_that_the_service_adds_is_read_or_said() {
    let value = r#"class Shop { @Value("${shop.a}") int a; }"#;
    let sandbox = java(&format!("@Configuration @PropertySource(\"classpath:shop.properties\") {value}"));
    assert_eq!(outcome(&sandbox, ""), "unchecked");
    sandbox.write("src/main/resources/shop.properties", "shop.a=x");
    assert_files(&sandbox, &[("", "error[type] shop.a"), ("shop.a: 1", "")]);

    let plain = java(&format!("@Component {value}"));
    let import = "spring.config.import: 'optional:configtree:/run/keys/'";
    assert_files(
        &plain,
        &[
            (import, "unchecked"),
            (&format!("{import}\nshop.a: ${{A}}"), "unchecked"),
            (&format!("{import}\nshop.a: ${{A:x}}"), "error[type] shop.a, unchecked"),
        ],
    );
}

const BEAN: &str = r#"@Component @ConfigurationProperties("shop") ANNOTATION class Shop {
    enum Mode { FAST_TRACK, SLOW }
    @Min(1) private int workers = 2;
    @NotBlank private String url;
    private Mode mode = Mode.SLOW;
    private String hidden;
    @Valid private final Pool pool = new Pool();
    @Valid private Pool spare;
    private Map<String, Pool> named = new HashMap<>();
    public void setWorkers(int workers) { this.workers = workers; }
    public void setUrl(String url) { this.url = url; }
    public void setMode(Mode mode) { this.mode = mode; }
    public Pool getPool() { return pool; }
    public void setSpare(Pool spare) { this.spare = spare; }
    @lombok.Data static class Pool { @Max(9) private int size; @NotNull private Duration wait; }
}"#;

#[test]
fn a_java_beans_constraints_hold_only_under_validated() {
    assert_files(
        &java(&BEAN.replace("ANNOTATION", "")),
        &[
            ("shop: {workers: 0, mode: fast-track, hidden: [1], pool.size: 10}", ""),
            ("shop: {workers: x, mode: quick}", "error[one-of] shop.mode, error[type] shop.workers"),
        ],
    );
    assert_files(
        &java(&BEAN.replace("ANNOTATION", "@org.springframework.validation.annotation.Validated")),
        &[
            ("", "error[required] shop.pool.wait, error[required] shop.url"),
            ("shop: {url: x, pool.wait: 1s}", ""),
            ("shop: {url: ' ', pool.wait: 1s}", "error[required] shop.url"),
            (
                "shop: {url: x, workers: 0, pool: {wait: 1s, size: 10}}",
                "error[validate] shop.pool.size, error[validate] shop.workers",
            ),
            ("shop: {url: x, pool.wait: 1s, spare.size: 1}", "error[required] shop.spare.wait"),
        ],
    );
}

#[test]
fn a_record_is_bound_only_if_something_registers_it() {
    let record = r#"@ConfigurationProperties(prefix = "shop", ignoreUnknownFields = false)
        record Shop(@org.springframework.boot.context.properties.bind.DefaultValue("5") int size, List<Integer> ports) {}"#;
    assert_files(&java(record), &[("shop.size: x", "warning[type] shop.size")]);

    for registrar in ["@EnableConfigurationProperties(Shop.class)", "@ConfigurationPropertiesScan"] {
        let sandbox = java(&format!("{record}\n@Configuration {registrar} class Main {{}}"));
        assert_files(
            &sandbox,
            &[
                ("shop.ports: 1, x", "error[type] shop.ports[1]"),
                ("shop.other: 1", "error[unknown-key] shop.other"),
                ("", ""),
            ],
        );
        assert_eq!(sandbox.run("resolve --format json").json()["config"]["shop"]["size"], 5);
    }
}

#[test]
fn a_data_class_needs_what_is_not_nullable() {
    let sandbox = kotlin(
        r#"@SpringBootApplication
        @ConfigurationPropertiesScan
        class Main

        @org.springframework.validation.annotation.Validated
        @ConfigurationProperties(Shop.PREFIX)
        data class Shop(val url: String, val port: Int?, @field:Max(9) val size: Int = 1, val proxy: Proxy? = null) {
            companion object { const val PREFIX = "shop" }
        }"#,
    );
    sandbox.write("src/main/kotlin/Other.kt", "package shop\ndata class Proxy(val host: String, val port: Int)");
    assert_files(
        &sandbox,
        &[
            ("", "error[required] shop.url"),
            ("shop.url: x", ""),
            ("shop: {url: x, size: 10, proxy.host: y}", "error[required] shop.proxy.port, error[validate] shop.size"),
        ],
    );
}

#[test]
fn what_is_not_understood_is_unchecked() {
    let class = |member: &str| {
        java(&format!(
            "@Component @org.springframework.validation.annotation.Validated @lombok.Setter \
             @ConfigurationProperties(\"shop\") class Shop {{ {member} }}"
        ))
    };
    for member in [
        "@Min(value = 5, groups = Later.class) int a;",
        "@com.other.Port int a;",
        "@Min(5) int a; public void setA(int a) { this.a = a * 10; }",
        "java.time.Period a;",
        "int a; @jakarta.annotation.PostConstruct void check() { verify(a); }",
        "@Min(5) int a = ;",
    ] {
        assert_files(&class(member), &[("shop.a: 1", "unchecked")]);
    }
}

#[test]
fn a_bean_method_binds_what_it_returns() {
    let sandbox = java(
        r#"@Configuration class Shop {
            @Bean @ConfigurationProperties("shop.pool") Pool pool() { return new Pool(); }
            @Bean @ConfigurationProperties("shop.source") javax.sql.DataSource source() { return build(); }
            @lombok.Data static class Pool { int size; }
        }"#,
    );
    assert_flags(
        &sandbox,
        &[("--env SHOP_POOL_SIZE=x --env SHOP_SOURCE_ANY=1", "error[type] shop.pool.size, unchecked")],
    );
}

#[test]
fn a_class_can_be_the_schema() {
    let sandbox = java(&BEAN.replace("@Component", "").replace("ANNOTATION", ""));
    sandbox.write("cfglint.yaml", "schema: src/main/java/shop/Shop.java#Shop");
    sandbox.write("src/main/resources/application-eu.yml", "shop.workers: x");
    assert_files(
        &sandbox,
        &[("other: 1\nshop.wokers: 1", "error[type] shop.workers, warning[unknown-key] shop.wokers")],
    );

    for (name, message) in [("Shp", "did you mean `Shop`"), ("Pool", "names no class with Spring's")] {
        sandbox.write("cfglint.yaml", format!("schema: src/main/java/shop/Shop.java#{name}"));
        let ran = sandbox.run("check --format short");
        assert!(ran.status == 2 && ran.text().contains(message), "{}", ran.text());
    }
}

#[test]
fn written_fields_beat_the_code_and_gain_its_others() {
    let sandbox = java(r#"@Component class Shop { @Value("${shop.a}") int a; @Value("${shop.b}") int b; }"#);
    sandbox.write("cfglint.yaml", format!("{PROJECT}\nfields: {{shop: {{fields: {{a: string}}}}}}"));
    assert_files(&sandbox, &[("shop: {a: x, b: y}", "error[type] shop.b"), ("shop.b: 1", "error[required] shop.a")]);
}

#[test]
fn discovery_adds_the_code_to_the_keys_of_the_files() {
    let class = r#"@Component @lombok.Data @ConfigurationProperties("shop") class Shop { int workers; @Value("${mail.from-name}") String from; }"#;
    let compose = |variables: &str| format!("services: {{shop: {{build: ., environment: {{{variables}}}}}}}");
    let sandbox = Sandbox::with(&[
        ("build.gradle", "plugins { id 'org.springframework.boot' version '3.5.0' }"),
        ("Dockerfile", "FROM eclipse-temurin:21\nCOPY build/libs/a.jar a.jar\nCMD [\"java\", \"-jar\", \"a.jar\"]"),
        ("src/main/java/shop/Shop.java", &source("shop", class)),
        ("compose.yaml", &compose("SHOP_WORKERS: many")),
    ]);
    assert_eq!(outcome(&sandbox, ""), "error[required] mail.from-name, error[type] shop.workers");

    sandbox.write("compose.yaml", compose("MAIL_FROM_NAME: Shop"));
    // The file alone is a target too, whose needs are unchecked.
    assert_files(
        &sandbox,
        &[("shop.title: x", "unchecked"), ("shop.wokers: 1", "warning[unknown-key] shop.wokers, unchecked")],
    );

    sandbox.write(YAML, "shop.workers: 1");
    sandbox.commit();
    sandbox.write("compose.yaml", compose("MAIL_FROM_NAME: Shop, SHOP_WORKERS: 2"));
    assert_eq!(outcome(&sandbox, "--since HEAD"), "unchecked");
    sandbox.commit();
    sandbox.write("src/main/java/shop/Shop.java", source("shop", &class.replace("@Value(\"${mail.from-name}\")", "")));
    assert_eq!(outcome(&sandbox, "--since HEAD"), "warning[unused-env] MAIL_FROM_NAME");
}

#[test]
fn the_version_of_spring_boot_decides_how_documents_name_their_profiles() {
    let sandbox = java(r#"@Component class Shop { @Value("${shop.a}") int a; }"#);
    sandbox.write(
        YAML,
        "shop.a: 1\n---\nspring.profiles: eu\nspring.profiles.include: bad\n---\nspring.profiles: bad\nshop.a: x",
    );
    let parent = "<parent><groupId>org.springframework.boot</groupId><artifactId>a</artifactId><version>${boot}</version></parent>";
    let pom = |version: &str| format!("<project>{parent}<properties><boot>{version}</boot></properties></project>");

    sandbox.write("pom.xml", pom("2.3.12.RELEASE"));
    assert_flags(&sandbox, &[("", ""), ("--env SPRING_PROFILES_ACTIVE=eu", "error[type] shop.a")]);
    sandbox.write("pom.xml", "<project/>");
    sandbox.write("build.gradle.kts", "plugins { id(\"org.springframework.boot\") version libs.versions.boot.get() }");
    sandbox.write("gradle/libs.versions.toml", "[versions]\nboot = '2.3.0'");
    assert_flags(&sandbox, &[("", "")]);

    sandbox.write("gradle/libs.versions.toml", "");
    sandbox.write("pom.xml", pom("2.4.0"));
    assert!(outcome(&sandbox, "").contains("error[forbidden]"));
}

#[test]
fn a_secret_in_a_default_stays_masked() {
    let in_java = java(&format!(
        r#"@Component @lombok.Data @ConfigurationProperties("shop") class Shop {{
            static final String PASSWORD = "{SECRET}";
            String plain = PASSWORD;
            String token = "{SECRET}";
            @Value("${{shop.missing}}:${{shop.password:{SECRET}}}") String joined;
            @Value("${{shop.api-key:{SECRET}}}") int key;
            @Value("${{shop.other:" + PASSWORD + "}}") String other;
            @Value("${{shop.url:postgres://a:{SECRET}@b/c}}") String url;
        }}"#
    ));
    let in_kotlin = kotlin(&format!("@Component class Shop(@Value($$\"${{shop.password:{SECRET}}}\") val a: Int)"));
    for sandbox in [in_java, in_kotlin] {
        let shown = sandbox.everything("");
        assert!(shown.contains("shop.") && !shown.contains(SECRET), "{shown}");
    }
}

#[test]
fn classes_that_multiply_or_hold_themselves_end() {
    let levels: String = (1..40).map(|n| format!("record T{n}(T{0} a, T{0} b, T{n} own) {{}}\n", n - 1)).collect();
    let constants: String = (1..60).map(|n| format!("static final String S{n} = S{0} + S{0};\n", n - 1)).collect();
    let sandbox = java(&format!(
        "record T0(int a) {{}}\n{levels}@Component @lombok.Data @ConfigurationProperties(\"shop\") class Shop {{ \
         T39 top; static final String S0 = \"x\"; {constants} @Value(S59) String a; }}"
    ));
    assert_eq!(outcome(&sandbox, ""), "unchecked");
}

#[test]
fn a_file_that_gradle_expands_has_the_builds_placeholders_and_springs() {
    let sandbox = java(r#"@Component class Shop { @Value("${shop.a}") int a; }"#);
    sandbox.write("build.gradle", "processResources { expand(project.properties) }");
    assert_files(
        &sandbox,
        &[
            ("shop.a: ${version}", "unchecked"),
            (r#"shop.a: "\${A:1}""#, ""),
            (r"shop.a: \${A}", "error[undefined-variable] shop.a"),
            ("shop.a: ${A}\nother: ${B:1}", "error[undefined-variable] shop.a"),
        ],
    );
}

#[test]
fn a_wrapper_of_text_and_a_duration_made_in_code_are_read_in_full() {
    let sandbox = java(
        r#"@Component @lombok.Setter @ConfigurationProperties("shop") class Shop {
            record Link(String text) {}
            Duration wait = Duration.ofSeconds(2 * 15);
            Shop(@Value("${link:x}") Link link) {}
        }"#,
    );
    assert_eq!(outcome(&sandbox, ""), "");
    assert_eq!(sandbox.run("resolve --format json").json()["config"]["shop"]["wait"], "30s");
}

#[test]
fn a_new_placeholder_in_an_open_target_is_a_new_need() {
    let sandbox =
        Sandbox::with(&[("build.gradle", "plugins { id 'org.springframework.boot' }"), (YAML, "shop.url: ${OLD:x}")]);
    sandbox.commit();
    sandbox.write(YAML, "shop.url: ${shop.new-url}");
    let text = sandbox.run("check --since HEAD --format short").text();
    assert!(text.contains("warning[required] shop.url") && text.contains("needs `SHOP_NEWURL`"), "{text}");
}

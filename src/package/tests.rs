use super::*;
use crate::source::Files;

/// Reads the package in `/repo/app`, whose manifest is the first of `files`.
fn read(files: &[(&str, &str)]) -> Package {
    let folder = Path::new("/repo/app");
    let mut unsaved = Files::default();
    for (name, text) in files {
        unsaved.lay_over(&paths::join(folder, name), Some(text.as_bytes().into()));
    }
    let store = Store::new(unsaved, folder.to_owned(), folder.to_owned());
    Package::read(&store, folder, &[folder.join(files[0].0)])
}

/// The package in one line: its name, its dependencies with `?` after those for development, and its paths.
fn summary(files: &[(&str, &str)]) -> String {
    let package = read(files);
    let mut words = Vec::from_iter(package.names.iter().map(|name| format!("{name}:")));
    for dependency in &package.dependencies {
        words.push(format!("{}{}", dependency.name, if dependency.is_for_development { "?" } else { "" }));
    }
    words.extend(package.local_dependencies.iter().map(|path| paths::relative_name(&package.folder, path)));
    words.join(" ")
}

#[test]
fn json_and_toml_manifests_are_parsed() {
    let node = r#"{"name": "@shop/api", "description": "no dotenv", "dependencies": {"z": "npm:zod@4", "lib": "file:../lib"},
        "devDependencies": {"jest": "1"}}"#;
    assert_eq!(summary(&[("package.json", node)]), "api: zod lib jest? ../lib");
    assert_eq!(summary(&[("deno.json", r#"{"imports": {"e": "jsr:@std/dotenv@1", "~/": "./"}}"#)]), "@std/dotenv");
    assert_eq!(summary(&[("composer.json", r#"{"name": "a/b", "require-dev": {"c/d": "1"}}"#)]), "b: c/d?");

    let cargo = "[package]\nname = 'api'\n[dependencies]\nc = { package = 'config' }\nlib.path = '../lib'\n\
        [target.'cfg(unix)'.dev-dependencies]\nnix = '1'";
    assert_eq!(summary(&[("Cargo.toml", cargo)]), "api: config lib nix? ../lib");
}

#[test]
fn python_manifests_are_parsed() {
    let standard =
        "[project]\nname = 'api'\ndependencies = ['Pydantic_Settings>=2']\n[dependency-groups]\nqa = ['ruff']";
    assert_eq!(summary(&[("pyproject.toml", standard)]), "api: pydantic-settings ruff?");
    let poetry = "[tool.poetry.dependencies]\npython = '3'\nlib = { path = '../lib' }\n\
        [tool.poetry.group.dev.dependencies]\nmypy = '1'";
    assert_eq!(summary(&[("pyproject.toml", poetry)]), "lib mypy? ../lib");
    assert_eq!(summary(&[("Pipfile", "[packages]\nflask = '*'\n[dev-packages]\ntox = '*'")]), "flask tox?");

    let requirements = "# dotenv\n-r base.txt\ndjango[argon2]>=5 # web\ngit+https://example.com/a\n-e ../lib\n";
    assert_eq!(summary(&[("requirements-dev.txt", requirements)]), "django? ../lib");
    let script = "setup(name='api', install_requires=['a>=1', # 'b'\n 'c[d]'], tests_require=['e'], packages=['f'])";
    assert_eq!(summary(&[("setup.py", script)]), "api: a c e?");
    let config = "[metadata]\nname = api\n[options]\ninstall_requires =\n  a>=1\n  b\nzip_safe = no\n";
    assert_eq!(summary(&[("setup.cfg", config)]), "api: a b");
}

#[test]
fn go_ruby_and_elixir_manifests_are_parsed() {
    let go = "module example.com/api/v2\nrequire (\n  a.io/b v1 // why\n  // a.io/c v1\n)\nrequire a.io/d v2\n\
        exclude a.io/e v1\nreplace a.io/b => ../b\n";
    assert_eq!(summary(&[("go.mod", go)]), "api: a.io/b a.io/d ../b");

    let ruby = "gem 'rails'\n# gem 'old'\ngroup :development, :test do\n  if x\n    gem 'a'\n  end\n  gem 'b'\nend\n\
        gem 'c',\n  group: :test\ngem \"lib\", path: \"../lib\"\n";
    assert_eq!(summary(&[("Gemfile", ruby)]), "rails a? b? c? lib ../lib");

    let elixir = "def project, do: [app: :api]\ndefp deps do\n[{:plug, \"~> 1\"}, {:credo, \"1\", only: [:dev]},\n\
        {:lib, in_umbrella: true}]\nend";
    assert_eq!(summary(&[("mix.exs", elixir)]), "api: plug credo? lib ../lib");
}

#[test]
fn jvm_manifests_are_parsed() {
    let maven = "<project><parent><groupId>p</groupId><artifactId>q</artifactId></parent><artifactId>api</artifactId>\
        <!-- <dependencies><dependency><artifactId>old</artifactId></dependency></dependencies> -->\
        <dependencies><dependency><groupId>a</groupId><artifactId>b</artifactId><scope>test</scope></dependency>\
        </dependencies></project>";
    assert_eq!(summary(&[("pom.xml", maven)]), "api: p:q a:b?");

    let gradle = "plugins { id 'p.q' version '1'\n alias(libs.plugins.boot) }\ndependencies {\n\
        implementation(\"a:b:$v\")\n// api 'old:old'\ntestImplementation group: 'c', name: 'd'\n\
        api(libs.web.mvc)\nimplementation project(':shared:lib')\n}";
    let catalog = "[libraries]\nweb-mvc = { module = 'e:f' }\n[plugins]\nboot = 'g.h:1'";
    let files = [("build.gradle", gradle), ("../settings.gradle", ""), ("../gradle/libs.versions.toml", catalog)];
    assert_eq!(summary(&files), "p.q g.h a:b c:d? e:f ../shared/lib");
}

#[test]
fn dotnet_projects_say_what_they_are() {
    let web = r#"<Project Sdk="Microsoft.NET.Sdk.Web"><ItemGroup><PackageReference Include="A" />
        <ProjectReference Include="..\Lib\Lib.csproj" /></ItemGroup></Project>"#;
    assert_eq!(summary(&[("Api.csproj", web)]), "Api: Microsoft.NET.Sdk.Web A ../Lib");
    assert!(!read(&[("Api.csproj", web)]).is_library);
    assert!(!read(&[("Api.csproj", web)]).is_for_tests);
    assert!(read(&[("Api.csproj", &web.replace("\"A\"", "\"xunit\""))]).is_for_tests);
    assert!(read(&[("Api.csproj", &web.replace(".Web", ""))]).is_library);
}

#[test]
fn a_library_is_what_nothing_starts() {
    assert!(read(&[("package.json", r#"{"exports": "./a.js"}"#)]).is_library);
    assert!(!read(&[("package.json", r#"{"exports": "./a.js", "scripts": {"start:prod": "a"}}"#)]).is_library);
    assert!(read(&[("pom.xml", "<project><packaging>pom</packaging></project>")]).is_library);
    assert!(read(&[("Cargo.toml", "[package]")]).is_library);
    assert!(!read(&[("Cargo.toml", "[package]"), ("src/main.rs", "")]).is_library);
}

#[test]
fn a_broken_manifest_says_nothing() {
    let deep = "<a>".repeat(100_000);
    for file in [("package.json", "{\"name\": \"a\""), ("Cargo.toml", "["), ("pom.xml", &deep), ("A.csproj", "<a></b>")]
    {
        assert_eq!(summary(&[file]), "");
        assert!(!read(&[file]).is_library);
    }
}

#[test]
fn a_star_matches_any_text() {
    let package = read(&[("package.json", r#"{"dependencies": {"@nestjs/config": "1"}}"#)]);
    assert!(package.dependency("@nestjs/*").is_some());
    assert!(package.dependency("*NEST*").is_some());
    assert!(package.dependency("config").is_none());
    assert!(package.dependency_in(&CARGO, "@nestjs/config").is_none());
}

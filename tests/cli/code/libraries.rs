//! What the readers of libraries make of options that they know, and of those that they don't.
//!
//! `tests/peers` runs pydantic and the libraries for Node beside cfglint. The values for Go follow each library's source.

use crate::sandbox::Sandbox;

/// Each finding as `error[code] PATH`, and each gap as `unchecked PATH`, sorted and without repeats.
fn summary(files: &[(&str, &str)]) -> String {
    let ran = Sandbox::with(files).run("check --show-unchecked --format short");
    let text = ran.text();
    assert!(ran.status < 2, "{text}");
    let mut lines = Vec::from_iter(text.lines().filter_map(|line| line.split(": ").nth(1)));
    lines.sort_unstable();
    lines.dedup();
    lines.join(", ")
}

/// Checks the declaration `S` in `file` against the variables in `env`.
fn verdict(file: &str, code: &str, env: &str) -> String {
    let project = format!("schema: {file}#S\ntargets: {{t: {{env: {{{env}}}}}}}");
    summary(&[("cfglint.yaml", &project), (file, code)])
}

fn python(body: &str, env: &str) -> String {
    let imports = "from pydantic import BaseModel, Field\nfrom pydantic_settings import BaseSettings\nimport other\n";
    verdict("a.py", &format!("{imports}{body}"), env)
}

fn script(body: &str, env: &str) -> String {
    let imports =
        "import {z} from 'zod'; import Joi from 'joi'; import * as e from 'envalid'; import convict from 'convict';
        import {createEnv} from '@t3-oss/env-core'; import * as v from 'class-validator';
        import {Expose, plainToInstance} from 'class-transformer'; import other from 'other';\n";
    verdict("a.ts", &format!("{imports}{body}"), env)
}

fn go_source(library: &str, fields: &str, calls: &str) -> String {
    format!(
        "package main\nimport (\n\"time\"\n\"example.org/shared\"\n\"github.com/{library}\"\n)\n\
         type DB struct {{\nHost string `env:\"HOST,required\"`\n}}\ntype S struct {{\n{fields}\n}}\n\
         func main() {{\nvar s S\n{calls}\n}}\n"
    )
}

fn go(library: &str, fields: &str, calls: &str, env: &str) -> String {
    verdict("a.go", &go_source(library, fields, calls), env)
}

#[test]
fn what_pydantic_is_told_in_unknown_ways_is_unchecked() {
    let class = |body: &str| python(&format!("class S(BaseSettings):\n    a: int\n    {body}\n"), "A: x, B: x");
    assert_eq!(class("b: int = Field(1, **other.RULES)"), "error[type] a, unchecked b");
    assert_eq!(class("b: int = Field(1, brand_new=True)"), "error[type] a, unchecked b");
    assert_eq!(class("b: int = Field(1, alias=other.NAME)"), "error[type] a, unchecked b");
    for config in ["other.CONFIG", "{'brand_new': 1}", "{'env_prefix': other.PREFIX}", "{**other.CONFIG}"] {
        assert_eq!(class(&format!("model_config = {config}")), "unchecked, unchecked a", "{config}");
    }
    assert_eq!(class("model_config = {}\nS.model_config['env_prefix'] = 'X'"), "unchecked, unchecked a");
    assert_eq!(class("model_config = {'frozen': True} | {'title': 'a'}"), "error[type] a");
}

#[test]
fn pydantic_names_the_variables_of_inner_models() {
    let code = |options: &str| {
        format!(
            "class Db(BaseModel):\n    host: str\n    pool_size: int = 5\n\
             class S(BaseSettings):\n    model_config = dict({options})\n    db: Db = Db(host='a')\n"
        )
    };
    let split = code("env_nested_delimiter='_', env_nested_max_split=1");
    assert_eq!(python(&split, "DB_HOST: a, DB_POOL_SIZE: x"), "error[type] db.pool_size");
    assert_eq!(python(&code("env_nested_delimiter='__'"), "DB__POOL_SIZE: 7"), "error[required] db.host");
    let partial = code("env_nested_delimiter='__', nested_model_default_partial_update=True");
    assert_eq!(python(&partial, "DB__POOL_SIZE: 7"), "");
}

#[test]
fn pydantic_reads_only_the_sources_that_the_class_lists() {
    let code = |sources: &str| {
        format!(
            "class S(BaseSettings):\n    a: int\n    b: int\n    @classmethod\n    def settings_customise_sources(cls, \
             settings_cls, init_settings, env_settings, dotenv_settings, file_secret_settings):\n        return ({sources},)\n"
        )
    };
    assert_eq!(python(&code("env_settings"), "A: x"), "error[required] b, error[type] a");
    assert_eq!(python(&code("env_settings, other.Vault()"), "A: x"), "error[type] a, unchecked");
    assert_eq!(python(&code("other.Vault(), env_settings"), "A: x"), "unchecked, warning[type] a");
}

#[test]
fn pydantic_1_has_its_own_rules() {
    let code = "from typing import Optional\nfrom pydantic import BaseSettings, Field\nclass S(BaseSettings):\n    \
                workers = 4\n    dsn: str = Field(..., env='DATABASE')\n    note: Optional[str]\n";
    assert_eq!(verdict("a.py", code, "DATABASE: a, WORKERS: '8'"), "");
    assert_eq!(verdict("a.py", code, "DSN: a, WORKERS: '8.0'"), "error[required] dsn, error[type] workers");
}

#[test]
fn what_libraries_for_node_are_told_in_unknown_ways_is_unchecked() {
    for (code, expected) in [
        ("const S = z.object({A: z.coerce.number().brandNew()})", "unchecked A"),
        ("const S = z.object({A: z.coerce.number({brandNew: 1})})", "unchecked A"),
        ("const S = z.object({A: z.coerce.number()}).parse(other(process.env))", "unchecked, warning[type] A"),
        ("const shape = {A: z.string()}; delete shape.A; const S = z.object(shape)", "unchecked"),
        ("const all = ['a']; all.push('x'); const S = z.object({A: z.enum(all)})", "unchecked A"),
        ("const S = Joi.object({A: Joi.number().brandNew()})", "unchecked A"),
        ("const S = Joi.object({A: Joi.number()}).prefs(other.PREFS)", "unchecked, unchecked A"),
        ("const S = Joi.object({A: Joi.string().uri({brandNew: 1})})", "unchecked A"),
        ("const S = e.cleanEnv(process.env, {A: e.num({...other})})", "unchecked A"),
        ("const S = e.cleanEnv(process.env, {A: e.num()}, {reporter: () => {}})", "unchecked, unchecked A"),
        ("const S = convict({a: {format: 'int', default: 1, env: other.NAME}}); S.validate()", "unchecked a"),
        ("const S = convict({a: {format: 'int', default: 1, env: 'A'}})", "unchecked, warning[type] a"),
    ] {
        assert_eq!(script(code, "A: x"), expected, "{code}");
    }
}

#[test]
fn t3_env_skips_validation_where_the_test_holds() {
    let code = |test: &str| {
        format!("const S = createEnv({{server: {{A: z.string()}}, runtimeEnv: process.env, skipValidation: {test}}})")
    };
    assert_eq!(script(&code("process.env.SKIP === '1'"), "SKIP: '1'"), "unchecked A");
    assert_eq!(script(&code("process.env.SKIP === '1'"), "SKIP: '0'"), "error[required] A");
    assert_eq!(script(&code("process.env.NODE_ENV !== 'production'"), ""), "unchecked A");
    assert_eq!(script(&code("other()"), ""), "unchecked, warning[required] A");
}

#[test]
fn a_discriminator_picks_the_branch_of_a_union() {
    let code = "const S = z.object({PORT: z.coerce.number().default(1)}).and(z.discriminatedUnion('MAIL', [
        z.object({MAIL: z.literal('smtp'), SMTP_PORT: z.coerce.number()}),
        z.object({MAIL: z.literal('ses'), REGION: z.string()}),
    ]))";
    assert_eq!(script(code, "MAIL: ses, REGION: eu, SMTP_PORT: x"), "");
    assert_eq!(script(code, "MAIL: smtp, SMTP_PORT: x, PORT: x"), "error[type] PORT, error[type] SMTP_PORT");
    assert_eq!(script(code, "MAIL: ses"), "error[required] REGION");
    assert_eq!(script(code, "MAIL: pigeon"), "error[one-of] MAIL");
}

#[test]
fn a_union_with_no_discriminator_needs_one_whole_branch() {
    let code = "const S = z.union([z.object({URL: z.string()}), z.object({HOST: z.string(), NAME: z.string()})])";
    assert_eq!(script(code, "HOST: a, NAME: b"), "unchecked");
    assert_eq!(script(code, "HOST: a"), "error[required] URL, unchecked");
}

#[test]
fn a_secret_stays_masked_in_a_branch() {
    let code = "import Joi from 'joi';\nconst S = Joi.object({MODE: Joi.string(), DB_PASSWORD: Joi.string().when('MODE', \
                {is: 'a', then: Joi.string().min(40), otherwise: Joi.string().default('tangerine-7')})})";
    let project = "schema: a.ts#S\ntargets: {a: {env: {MODE: a, DB_PASSWORD: quince-99}}, b: {env: {MODE: b}}}";
    let sandbox = Sandbox::with(&[("cfglint.yaml", project), ("a.ts", code)]);
    for command in ["check", "resolve --target a", "resolve --target b", "export json-schema", "export env-example"] {
        let text = sandbox.run(command).text();
        assert!(text.contains("DB_PASSWORD") && !text.contains("quince") && !text.contains("tangerine"), "{text}");
    }
}

#[test]
fn class_validator_follows_expose_and_conditions() {
    let code = "class S {
        @Expose({name: 'SHOP_MODE'}) @v.IsIn(['disk', 's3']) mode: string;
        @v.ValidateIf((env) => env.mode && env.mode !== 'disk') @v.MinLength(3) BUCKET: string;
    }
    export const validate = (env) => v.validateSync(plainToInstance(S, env));";
    assert_eq!(script(code, "SHOP_MODE: disk, BUCKET: a"), "");
    assert_eq!(script(code, "SHOP_MODE: s3, BUCKET: a"), "error[validate] BUCKET");
    assert_eq!(script(code, "SHOP_MODE: s3"), "error[required] BUCKET");
}

#[test]
fn caarlos0_fills_only_what_it_reaches() {
    let check = |fields, calls, env| go("caarlos0/env/v11", fields, calls, env);
    assert_eq!(check("A int `env:\"A\"`\nDB *DB", "env.Parse(&s)", ""), "");
    assert_eq!(check("DB *DB `env:\",init\"`", "env.Parse(&s)", ""), "error[required] DB.Host");
    assert_eq!(check("A int `env:\"A\"`\nDB shared.DB", "env.Parse(&s)", ""), "unchecked DB");
    assert_eq!(check("A []byte `env:\"A\"`", "env.Parse(&s)", "A: salt"), "error[type] A[0]");
    assert_eq!(check("A int `env:\"A,brandNew\"`", "env.Parse(&s)", "A: x"), "unchecked A");
    let renamed = "if err := env.ParseWithOptions(&s, env.Options{TagName: \"var\", Prefix: \"X_\"}); err != nil {}";
    assert_eq!(check("A int `var:\"A\"`", renamed, "X_A: x"), "error[type] A");
    assert_eq!(
        check("A int `env:\"A\"`", "env.ParseWithOptions(&s, shared.Options)", "A: x"),
        "unchecked, unchecked A"
    );
}

#[test]
fn kelseyhightower_names_every_field_and_parses_empty_text() {
    let fields = "APIPort int `split_words:\"true\" default:\"80\"`\nName string `envconfig:\"who\" required:\"true\"`\n\
                  Cache struct { TTL time.Duration }\nOff int `ignored:\"true\"`\nTags map[string]string";
    let check = |env| go("kelseyhightower/envconfig", fields, "envconfig.Process(\"app\", &s)", env);
    assert_eq!(check("WHO: a, APP_API_PORT: '0x50', APP_CACHE_TTL: 5s, APP_TAGS: '', APP_OFF: x"), "");
    assert_eq!(check("APP_WHO: '', APP_API_PORT: ''"), "error[type] APIPort");
    assert_eq!(check("APP_CACHE_TTL: '5'"), "error[required] Name, error[validate] Cache.TTL");
    assert_eq!(check("WHO: a, APP_TAGS: 'a:b:c'"), "error[type] Tags");
}

#[test]
fn sethvargo_has_all_its_options_in_one_tag() {
    let fields =
        "Ports []int `env:\"PORTS, default=1,2\"`\nDB *DB `env:\", prefix=DB_\"`\nN int `env:\"N, default=3\"`";
    let check = |calls, env| go("sethvargo/go-envconfig", fields, calls, env);
    let plain = "envconfig.Process(ctx, &s)";
    assert_eq!(check(plain, "DB_HOST: a, PORTS: '1, 2'"), "");
    assert_eq!(check(plain, "PORTS: x"), "error[required] DB.Host, error[type] Ports[0]");
    assert_eq!(check(plain, "DB_HOST: a, N: ''"), "warning[surprising-value] N");
    let prefixed = "envconfig.ProcessWith(ctx, &envconfig.Config{Target: &s, \
                    Lookuper: envconfig.PrefixLookuper(\"X_\", envconfig.OsLookuper())})";
    assert_eq!(check(prefixed, "X_DB_HOST: a, X_N: x"), "error[type] N");
}

#[test]
fn cleanenv_lays_variables_over_its_file() {
    let fields = "Port int `yaml:\"port\" env:\"PORT,HTTP_PORT\" env-required:\"true\"`\n\
                  Tls bool `yaml:\"tls\" env-default:\"true\"`";
    let code = go_source("ilyakaznacheev/cleanenv", fields, "cleanenv.ReadConfig(\"app.yml\", &s)");
    let check = |file: &str, env: &str| {
        let project = format!("schema: a.go#S\ntargets: {{t: {{env: {{{env}}}}}}}");
        summary(&[("cfglint.yaml", &project), ("a.go", &code), ("app.yml", file)])
    };
    assert_eq!(check("port: 80", ""), "");
    assert_eq!(check("port: 80", "HTTP_PORT: x"), "error[type] port");
    assert_eq!(check("port: '80'", ""), "error[type] port");
    assert_eq!(check("port: 0\ntls: false", ""), "error[required] port, warning[surprising-value] tls");
}

#[test]
fn viper_is_set_up_by_its_calls() {
    let check = |calls: &str, env| go("spf13/viper", "Port int", &format!("{calls}\nviper.Unmarshal(&s)"), env);
    assert_eq!(
        check("viper.BindEnv(\"port\", \"A\")\nviper.BindEnv(\"port\", \"B\")", "A: x, B: '1'"),
        "error[type] Port"
    );
    assert_eq!(check("viper.BindEnv(\"port\", \"A\", \"B\")", "B: x, A: '1'"), "");
    assert_eq!(
        check("viper.AutomaticEnv()\nviper.SetOptions(viper.ExperimentalBindStruct())", "PORT: x"),
        "error[type] Port"
    );
    assert_eq!(check("viper.BindEnv(\"port\")\nviper.BrandNew()", "PORT: x"), "unchecked, unchecked Port");
}

#[test]
fn viper_reads_the_first_file_that_it_finds() {
    let calls = "viper.SetConfigName(\"app\")\nviper.AddConfigPath(\"/etc\")\nviper.AddConfigPath(\"conf\")\n\
                 viper.AddConfigPath(\".\")\nviper.ReadInConfig()\nviper.UnmarshalKey(\"http\", &s)";
    let files = [
        ("cfglint.yaml", "schema: a.go#S\ntargets: {t: {}}"),
        ("a.go", &go_source("spf13/viper", "Port int\nWait time.Duration", calls)),
        ("conf/app.toml", "other = 1\n[http]\nport = 'x'"),
        ("app.yaml", "http: {wait: x}"),
    ];
    assert_eq!(summary(&files), "error[type] http.Port, unchecked http");
}

/// Checks a service that has no project file, and that Compose gives the variables in `env`.
fn discovered(files: &[(&str, &str)], env: &str) -> String {
    let compose = format!("services:\n  api:\n    build: .\n    environment: {{{env}}}\n");
    summary(&[files, &[("compose.yaml", &compose), ("Dockerfile", "FROM scratch\nCOPY . .\n")]].concat())
}

#[test]
fn the_classes_of_one_service_add_up() {
    let class = |name: &str, prefix: &str, fields: &str, end: &str| {
        format!(
            "from pydantic_settings import BaseSettings\nclass {name}(BaseSettings, env_prefix='{prefix}'):\n{fields}\n{end}"
        )
    };
    let files = [
        ("requirements.txt", "pydantic-settings"),
        (
            "shop/app.py",
            &class("App", "APP_", "    port: int\n    name: str = 'a'\n    on: bool = True", "app = App()"),
        ),
        ("shop/cache.py", &class("Cache", "CACHE_", "    port: int\n    url: str", "cache = Cache()")),
        ("shop/mail.py", &class("Mail", "MAIL_", "    sender: str", "")),
    ];
    let found = discovered(&files, "APP_PORT: '1', CACHE_PORT: x");
    assert_eq!(found, "error[required] url, error[type] Cache.port, unchecked, warning[required] sender");
}

#[test]
fn declarations_of_two_libraries_keep_their_own_rules() {
    let files = [
        ("package.json", r#"{"name": "shop", "dependencies": {"zod": "4", "envalid": "8"}}"#),
        (
            "src/server.ts",
            "import {z} from 'zod';\n\
             export const env = z.object({PORT: z.coerce.number(), A: z.stringbool(), B: z.string()}).parse(process.env);",
        ),
        (
            "src/queue/worker.ts",
            "import {cleanEnv, bool, port} from 'envalid';\n\
             export const queue = cleanEnv(process.env, {PORT: port(), RETRY: bool({devDefault: true})});",
        ),
    ];
    assert_eq!(discovered(&files, "PORT: '80', A: 'TRUE', B: b, NODE_ENV: development"), "");
    assert_eq!(
        discovered(&files, "PORT: '8e1', A: 'TRUE', B: b, RETRY: 'TRUE'"),
        "error[type] RETRY, error[type] queue.PORT"
    );
}

#[test]
fn a_struct_is_found_from_the_call_that_fills_it() {
    let main = "package main\nimport (\n\"shop/knobs\"\n\"github.com/kelseyhightower/envconfig\"\n)\n\
                func main() {\nvar k knobs.All\nenvconfig.MustProcess(\"shop\", &k)\n}\n";
    let files = [
        ("go.mod", "module shop\nrequire github.com/kelseyhightower/envconfig v1.4.0\n"),
        ("main.go", main),
        ("knobs/all.go", "package knobs\ntype All struct {\nWorkers int\n}\n"),
    ];
    assert_eq!(discovered(&files, "SHOP_WORKERS: many"), "error[type] Workers");
}

#[test]
fn a_nested_struct_in_another_file_is_no_declaration_of_its_own() {
    let main = "package main\nimport \"github.com/caarlos0/env/v11\"\ntype S struct {\nPort int `env:\"PORT\"`\n\
                DB DB `envPrefix:\"DB_\"`\n}\nfunc main() {\nvar s S\nenv.Parse(&s)\n}\n";
    let files = [
        ("go.mod", "module shop\nrequire github.com/caarlos0/env/v11 v11.4.1\n"),
        ("main.go", main),
        ("db.go", "package main\ntype DB struct {\nHost string `env:\"HOST,required\"`\n}\n"),
    ];
    assert_eq!(discovered(&files, "PORT: '80', DB_HOST: a"), "");
}

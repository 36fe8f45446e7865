//! A secret that is planted in source code is in no output, however it gets into a declaration.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::sandbox::{SECRET, Sandbox, seeded};

/// A declaration with a field `login`. `CONSTANTS` and `VALUE` are filled in, and the value is that field's default.
#[derive(Clone, Copy, Debug)]
struct Declaration {
    file: &'static str,
    code: &'static str,
}

/// A way for a secret to get into a value. `@` is the secret.
#[derive(Clone, Copy, Debug)]
struct Route {
    constants: &'static str,
    value: &'static str,
}

const fn route(constants: &'static str, value: &'static str) -> Route {
    Route { constants, value }
}

const PYDANTIC: Declaration = Declaration {
    file: "s.py",
    code: "from typing import Final\nfrom pydantic import Field, SecretStr\n\
        from pydantic_settings import BaseSettings\nCONSTANTS\n\
        class S(BaseSettings):\n    login: str = Field(VALUE, max_length=2)\n",
};

const PYTHON_ROUTES: &[Route] = &[
    route("PASSWORD = '@'", "'shop:' + PASSWORD"),
    route("PASSWORD: Final[str] = '@'", "PASSWORD"),
    route("PASSWORD = '@'", "f'shop:{PASSWORD}'"),
    route("PASSWORD = '@'", "'shop:{}'.format(PASSWORD)"),
    route("PASSWORD = '@'", "'shop:%s' % PASSWORD"),
    route("PASSWORD = '@'\nA = PASSWORD + 'a'\nB = f'{A}b'", "B + 'c'"),
    route("A = '@'\nPASSWORD = A", "PASSWORD + 'c'"),
    route("PASSWORDS = ['x', '@']", "PASSWORDS[1] + 'c'"),
    route("LOGINS = {'password': '@'}", "LOGINS['password'] + 'c'"),
    route("class Secrets:\n    db = '@'", "Secrets.db + 'c'"),
    route("def login(password):\n    return 'shop:' + password", "login('@')"),
    route("def password():\n    return '@'", "'shop:' + password()"),
    route("from vault import DB_PASSWORD as A", "'shop:' + A"),
    route("import vault", "f'shop:{vault.DB_PASSWORD}'"),
    route("A = '@'", "'pg://shop:' + A + '\\x40db/shop'"),
    route("", "'pg://shop:' + '@' + '\\x40db/shop'"),
    route("", "SecretStr('@')"),
];

const NODE: &[Declaration] = &[
    Declaration {
        file: "s.ts",
        code: "import {z} from 'zod';\nCONSTANTS\nconst S = z.object({LOGIN: z.string().max(2).prefault(VALUE)});",
    },
    Declaration {
        file: "s.ts",
        code: "import {z} from 'zod';\nCONSTANTS\nconst S = z.object({LOGIN: z.enum([VALUE, 'b'])});",
    },
    Declaration {
        file: "s.ts",
        code: "import Joi from 'joi';\nCONSTANTS\nconst S = Joi.object({LOGIN: Joi.string().max(2).default(VALUE)});",
    },
    Declaration {
        file: "s.ts",
        code: "import Joi from 'joi';\nCONSTANTS\nconst S = Joi.object({LOGIN: Joi.string().max(2).invalid(VALUE)});",
    },
    Declaration {
        file: "s.ts",
        code: "import {cleanEnv, str} from 'envalid';\nCONSTANTS\n\
            const S = cleanEnv(process.env, {LOGIN: str({choices: ['a'], devDefault: VALUE})});",
    },
    Declaration {
        file: "s.ts",
        code: "import convict from 'convict';\nCONSTANTS\n\
            const S = convict({login: {format: 'int', default: VALUE, env: 'LOGIN'}});",
    },
    Declaration {
        file: "s.ts",
        code: "import c from '@meltstudio/config-loader';\nCONSTANTS\n\
            const S = c.schema({login: c.string({defaultValue: VALUE, env: 'LOGIN'})});",
    },
    Declaration {
        file: "s.ts",
        code: "import {MaxLength} from 'class-validator';\nCONSTANTS\nclass S { @MaxLength(2) LOGIN: string = VALUE; }",
    },
];

const NODE_ROUTES: &[Route] = &[
    route("const password: string = '@';", "'shop:' + password"),
    route("const apiToken = '@';", "`shop:${apiToken}`"),
    route("const secrets = {db: '@'};\nconst {db} = secrets;", "db + 'c'"),
    route("const login = (password) => `shop:${password}`;", "login('@')"),
    route("import {DB_PASSWORD as a} from './vault';", "`shop:${a}`"),
    route("import {renamed} from './vault';", "renamed"),
    route("const vault = require('./vault');", "(undefined ?? vault.DB_PASSWORD) + 'c'"),
];

const GO: &[Declaration] = &[
    Declaration {
        file: "s.go",
        code: "package main\nimport \"github.com/spf13/viper\"\nCONSTANTS\ntype S struct {\n Login int\n}\n\
            func main() { var s S; viper.SetDefault(\"login\", VALUE); viper.AutomaticEnv(); viper.Unmarshal(&s) }\n",
    },
    Declaration {
        file: "s.go",
        code: "package main\nimport \"github.com/caarlos0/env/v11\"\nCONSTANTS\n\
            type S struct {\n Login string `env:\"LOGIN\"`\n}\nfunc main() { s := S{Login: VALUE}; env.Parse(&s) }\n",
    },
];

const GO_ROUTES: &[Route] = &[
    route("const password string = \"@\"", "\"shop:\" + password"),
    route("var user, token = \"shop\", \"@\"", "user + token"),
    route("", "\"shop:\" + dbPassword"),
    route("", "fmt.Sprintf(\"shop:%s\", dbPassword)"),
];

/// The other files that constants come from.
const VAULTS: &[(&str, &str)] = &[
    ("vault.py", "DB_PASSWORD: str = '@'\n"),
    ("vault.ts", "export const DB_PASSWORD: string = '@';\nexport {DB_PASSWORD as renamed};\n"),
    ("vault.go", "package main\nconst dbPassword string = \"@\"\n"),
];

const PROJECT: &str =
    "targets:\n  unset: {env: {}}\n  dev: {env: {NODE_ENV: development}}\n  wrong: {env: {LOGIN: wrong}}\n";

fn sandbox(declaration: Declaration, route: Route, secret: &str) -> Sandbox {
    let sandbox = Sandbox::with(&[("cfglint.yaml", &format!("schema: {}#S\n{PROJECT}", declaration.file))]);
    for (name, text) in VAULTS {
        sandbox.write(name, text.replace('@', secret));
    }
    let code = declaration.code.replace("CONSTANTS", &route.constants.replace('@', secret));
    sandbox.write(declaration.file, code.replace("VALUE", &route.value.replace('@', secret)));
    sandbox
}

fn all_output(sandbox: &Sandbox) -> String {
    let commands = [
        "check --show-unchecked",
        "resolve --target unset",
        "resolve --target dev",
        "export env-example",
        "export json-schema",
    ];
    commands.iter().map(|command| sandbox.run(command).text()).collect()
}

fn all_cases() -> Vec<(Declaration, Route)> {
    let mut cases = Vec::new();
    for (declarations, routes) in [(&[PYDANTIC][..], PYTHON_ROUTES), (NODE, NODE_ROUTES), (GO, GO_ROUTES)] {
        for &declaration in declarations {
            cases.extend(routes.iter().map(|&route| (declaration, route)));
        }
    }
    cases
}

#[test]
fn a_value_that_is_made_from_a_secret_constant_is_masked() {
    for (declaration, route) in all_cases() {
        let output = all_output(&sandbox(declaration, route, SECRET));
        assert!(output.contains("LOGIN") && !output.contains("invalid-schema"), "{route:?}\n{output}");
        assert!(!output.contains(SECRET), "{route:?}\n{output}");
    }
}

#[test]
fn a_default_that_is_made_from_harmless_constants_is_shown() {
    let joined = route("HOST = 'db'\nclass Token:\n    ttl = 60", "f'{HOST}:{Token.ttl}'");
    assert!(sandbox(PYDANTIC, joined, SECRET).run("export env-example").stdout.contains("LOGIN=db:60"));

    let url = route("HOST = 'db'\nPASSWORD = '@'", "'pg://shop:' + PASSWORD + '\\x40' + HOST");
    assert!(sandbox(PYDANTIC, url, SECRET).run("resolve --target unset").text().contains("pg://shop:***@db"));
}

#[test]
fn a_constant_that_a_secret_field_takes_is_a_secret_in_other_fields() {
    let code = "from pydantic import SecretStr\nfrom pydantic_settings import BaseSettings\nCONSTANTS\n\
        class S(BaseSettings):\n    seed: SecretStr = 'a' + A\n    login: str = VALUE\n";
    let output = all_output(&sandbox(Declaration { file: "s.py", code }, route("A = '@'", "A + 'b'"), SECRET));
    assert!(output.contains("LOGIN") && !output.contains(SECRET), "{output}");
}

#[test]
fn a_field_that_nobody_has_declared_sensitive_gets_no_warning() {
    let sandbox = sandbox(PYDANTIC, route("PASSWORD = 'a'", "PASSWORD + 'b'"), SECRET);
    assert_eq!(sandbox.run("check --target unset --format json").codes(), [""; 0]);
}

#[test]
fn a_description_that_is_made_from_a_secret_is_dropped() {
    let described = route("PASSWORD = '@'", "'a', description=f'Try {PASSWORD}'");
    let output = all_output(&sandbox(PYDANTIC, described, SECRET));
    assert!(output.contains("LOGIN=a") && !output.contains(SECRET), "{output}");
}

#[test]
fn whatever_is_built_on_a_secret_type_is_a_secret() {
    let types = [
        ("class A(SecretStr): pass", "A"),
        ("class A(SecretBytes): pass\nclass B(A): pass", "B | None"),
        ("class A(Secret[str]): pass", "Annotated[A, 1]"),
        ("A = SecretStr", "A"),
        ("type A = Secret[str]", "A"),
        ("A = NewType('A', SecretStr)", "A"),
        ("A = SecretStr", "'A | None'"),
        ("class A(SecretStr): pass", "Json[A]"),
        ("from other import VaultSecret as A", "A"),
        ("try:\n    pass\nexcept ImportError:\n    SecretStr = str", "SecretStr"),
    ];
    for (definition, annotation) in types {
        let code = format!(
            "from typing import Annotated, NewType\nfrom pydantic import Json, Secret, SecretBytes, SecretStr\n\
            from pydantic_settings import BaseSettings\n{definition}\n\
            class S(BaseSettings):\n    login: {annotation} = '{SECRET}'\n"
        );
        let project =
            format!("schema: s.py#S\ntargets:\n  unset: {{env: {{}}}}\n  dev: {{env: {{LOGIN: {SECRET}}}}}\n");
        let output = all_output(&Sandbox::with(&[("cfglint.yaml", &project), ("s.py", &code)]));
        assert!(output.contains("***") && !output.contains(SECRET), "{annotation}\n{output}");
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    /// The damage is a mark that is put in at the start of a line, where it changes no name.
    #[test]
    fn a_secret_in_damaged_source_is_in_no_format(
        (declaration, route) in select(all_cases()),
        ending in "[a-zA-Z0-9_=-]{0,8}",
        damage in select(&["", "(", "}", "=", " ", "\\"][..]),
        line in any::<Index>(),
    ) {
        let sandbox = sandbox(declaration, route, &format!("{SECRET}{ending}"));
        let mut lines: Vec<String> = sandbox.read(declaration.file).lines().map(str::to_owned).collect();
        line.get_mut(&mut lines).insert_str(0, damage);
        sandbox.write(declaration.file, lines.join("\n"));

        let output = sandbox.everything("") + &all_output(&sandbox);
        prop_assert!(!output.contains(SECRET), "{output}");
    }
}

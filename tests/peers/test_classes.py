"""Generated options classes and serde structs, read by cfglint and run by .NET and Rust.

All classes of a language are compiled into one program, and each is then loaded with several deployments.
"""

import json
import os
import random
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from conftest import BINARY, HERE, Folder

SEED = int(os.environ.get("SEED", 1))
CLASSES = int(os.environ.get("CLASSES", 72))
RUNS_PER_CLASS = 4

NUMBERS = ["5", "7", "50", "0", "-1", "2.5", "10.4", "x", "", " 5", "70000"]
WORDS = ["abc", "ab", "a", "", " ", "ABC", "abcdefgh", "12"]
BOOLS = ["true", "false", "True", "1", "yes", ""]
URLS = ["https://a.example/x", "ftp://b", "a.example", "ops@a.example", ""]
MODES = ["Fast", "slow-down", "SlowDown", "fast", "slow_down", "other"]
ADDRESSES = ["10.0.0.1:80", "[::1]:80", "10.0.0.1", "localhost:80"]


@dataclass
class Run:
    """One generated class with one deployment."""

    module: str
    code: str
    project: Folder
    env: dict[str, str] = field(default_factory=dict)
    args: list[str] = field(default_factory=list)

    def by_cfglint(self, schema: str) -> Any:
        self.project.write("cfglint.json", {"schema": schema, "targets": {"t": {"env": self.env, "args": self.args}}})
        return self.project.resolve()


def pick(rng: random.Random, values: list[Any]) -> Any:
    """The first two values are sound, and are the likelier, so that not every class fails."""
    return rng.choice(values[:2] * 4 + values)


def comparable(value: Any) -> Any:
    """An absent value, null and an empty collection are the same to a service."""
    if not isinstance(value, dict):
        return value
    members = {name: comparable(member) for name, member in value.items()}
    return {name: member for name, member in members.items() if member not in (None, [], {})}


def assert_agreement(runs: list[Run], real: list[Any], ours: list[Any]) -> None:
    answers = zip(runs, map(comparable, real), map(comparable, ours), strict=True)
    assert [f"{run}\n{theirs} is not {own}" for run, theirs, own in answers if theirs != own] == []
    failures = sum(result is None for result in real)
    assert len(runs) / 5 < failures < len(runs) * 4 / 5


# Each type has the values to try, its initial values, and its attributes.
DOTNET_TYPES = [
    ("int", NUMBERS, ["", "3", "Most"], ["", "Required", "Range(1, Most)"]),
    ("int?", NUMBERS, ["", "3"], ["", "Required", "Range(1, Most, MinimumIsExclusive = true)"]),
    ("ushort", NUMBERS, ["", "2 * 4"], [""]),
    ("double", NUMBERS, ["", "1.5"], ["", "Range(1, Most)", "Range(0.5, 10.0)"]),
    ("bool", BOOLS, ["", "true"], ["", "Required"]),
    (
        "string",
        WORDS,
        ["", '"abc"', "string.Empty", "null!"],
        ["", "Required", "MinLength(2)", "Required, MaxLength(3)"],
    ),
    ("string?", WORDS, ["", '"ab"'], ['RegularExpression("a|ab|abc")', "StringLength(3, MinimumLength = 2)"]),
    ("string", WORDS, ["", '"ab"'], ['AllowedValues("ab", "abc")', "Required(AllowEmptyStrings = true)"]),
    ("string", URLS, [""], ["Url", "EmailAddress"]),
    ("Mode", ["Fast", "slowdown", "7", "other", ""], ["", "Mode.SlowDown"], [""]),
    ("TimeSpan", ["00:00:30", "1.02:03:04", "30s", ""], ["", "TimeSpan.FromMinutes(90)"], [""]),
    ("List<int>", [["1"], ["2", "3"], ["x", "4"]], ["", "new() { 9 }", "[]"], ["", "MinLength(2)", "Required"]),
    ("string[]", [["a"], ["b", "c"]], ["", '["z"]'], [""]),
    ("Dictionary<string, int>", [{"a": "1"}, {"b": "2"}, {"c": "x"}], ["", 'new() { ["z"] = 9 }'], [""]),
    (
        "Inner",
        [{"Size": "2"}, {"Name": "n"}, {"Size": "99"}, {"Size": "x"}, {"Other": "1"}],
        ["", "new()", "new Inner { Size = 4 }"],
        ["", "Required", "ValidateObjectMembers"],
    ),
]
OPTIONS = "builder.Build().Services.GetRequiredService<IOptions<Settings>>().Value"
SECTION = "builder.Configuration.GetSection(Settings.Section)"
DOTNET_BINDINGS = [
    f"builder.Services.Configure<Settings>({SECTION}); return {OPTIONS};",
    f'builder.Services.AddOptions<Settings>().BindConfiguration("App").ValidateDataAnnotations(); return {OPTIONS};',
    f"builder.Services.AddOptions<Settings>().Bind({SECTION}).ValidateDataAnnotations(); return {OPTIONS};",
    f"var own = new Settings(); {SECTION}.Bind(own, o => o.ErrorOnUnknownConfiguration = true); return own;",
    f"return {SECTION}.Get<Settings>();",
    f'return {SECTION}.Get<Settings>() ?? throw new Exception("none");',
]
DOTNET_MODULE = """using System.ComponentModel.DataAnnotations;
using Microsoft.Extensions.Options;
namespace {module};
public enum Mode {{ Fast, SlowDown = 7 }}
public class Inner {{ [Range(1, 10)] public int Size {{ get; set; }} = 1; public string? Name {{ get; set; }} }}
public class Settings {{
    public const string Section = "App";
    const int Most = 10;
{members}}}
public static class Setup {{ public static object? Load(HostApplicationBuilder builder) {{ {binding} }} }}
"""
DOTNET_PROJECT = """<Project Sdk="Microsoft.NET.Sdk.Web"><PropertyGroup>
<TargetFramework>net10.0</TargetFramework><ImplicitUsings>enable</ImplicitUsings><Nullable>annotations</Nullable>
<InvariantGlobalization>true</InvariantGlobalization><UseAppHost>false</UseAppHost><RunAnalyzers>false</RunAnalyzers>
</PropertyGroup></Project>"""


def flattened(prefix: str, value: Any) -> dict[str, str]:
    if isinstance(value, str):
        return {prefix: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    # A variable that no property reads makes its section exist, which cfglint sees only of a file's key.
    return {f"{prefix}__{key}": item for key, item in items if key != "Other"}


def dotnet_runs(rng: random.Random, module: str, root: Path) -> list[Run]:
    members, values = "", {}
    for name in ["Alpha", "Beta"]:
        of, values[name], initials, attributes = rng.choice(DOTNET_TYPES)
        attribute, initial = rng.choice(attributes), rng.choice(initials)
        accessors = rng.choice(["get; set;", "get; set;", "get; init;", "get;"])
        members += f"    {attribute and f'[{attribute}]'} public {of} {name} {{ {accessors} }}"
        members += f" = {initial};\n" if initial else "\n"
    code = DOTNET_MODULE.format(module=module, members=members, binding=rng.choice(DOTNET_BINDINGS))

    runs = []
    for index in range(RUNS_PER_CLASS):
        run = Run(module, code, Folder(root / f"{module}-{index}"))
        in_file = {name: pick(rng, [*values[name], None]) for name in values if rng.random() < 0.5}
        for name in values:
            if rng.random() < 0.4:
                run.env |= flattened(f"App__{name}", pick(rng, values[name]))
        run.project.write("appsettings.json", {"App": in_file})
        run.project.write("App.csproj", DOTNET_PROJECT)
        run.project.write("Settings.cs", code)
        run.project.write("Program.cs", f"{module}.Setup.Load(Host.CreateApplicationBuilder(args));\n")
        runs.append(run)
    return runs


def by_dotnet(program: Folder, runs: list[Run]) -> list[Any]:
    program.write("Runner.csproj", DOTNET_PROJECT)
    program.write("nuget.config", "<configuration><packageSources><clear/></packageSources></configuration>")
    shutil.copy(HERE / "dotnet" / "Runner.cs", program.path)
    for run in runs:
        program.write(f"{run.module}.cs", run.code)

    env = os.environ | {"DOTNET_CLI_TELEMETRY_OPTOUT": "1", "DOTNET_hostBuilder__reloadConfigOnChange": "false"}
    command = ["dotnet", "build", "--disable-build-servers", "--output", "out"]
    built = subprocess.run(command, cwd=program.path, env=env, capture_output=True, text=True)
    assert built.returncode == 0, built.stdout

    given = json.dumps([{"module": run.module, "folder": str(run.project.path), "env": run.env} for run in runs])
    command = ["dotnet", "out/Runner.dll"]
    done = subprocess.run(command, cwd=program.path, env=env, input=given, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_agrees_with_the_binder_of_dotnet(folder: Folder) -> None:
    rng = random.Random(SEED)
    runs = [run for index in range(CLASSES) for run in dotnet_runs(rng, f"Case{index}", folder.path)]
    real = by_dotnet(Folder(folder.path / "program"), runs)
    resolved = [run.by_cfglint("Settings.cs#Settings") for run in runs]
    assert_agreement(runs, real, [None if config is None else config.get("App") or {} for config in resolved])


# Each type has the values to try in a variable and in a file, and an expression of it.
RUST_TYPES = [
    ("u16", NUMBERS, [5, 7, -1, "5", 70000, None], "2 * 4"),
    ("Option<i32>", NUMBERS, [5, -1, "x", None], "Some(MOST)"),
    ("f64", NUMBERS, [0.5, 2, "x"], "1.5"),
    ("bool", BOOLS, [True, False, "true", 1], "true"),
    ("String", WORDS, ["abc", "", 12, None], '"abc".to_string()'),
    ("Option<String>", WORDS, ["abc", "", None], 'Some(String::from("abc"))'),
    ("Mode", MODES, MODES, "Mode::SlowDown"),
    ("SocketAddr", ADDRESSES, ADDRESSES, '"0.0.0.0:80".parse().unwrap()'),
    ("Vec<u8>", ["1,2", "[1,2]", "3", "1, 2", ""], [[1], [], [300], "1"], "vec![9]"),
]
RUST_SECTIONS = [
    ("Inner", [], [{"size": 2}, {"size": 3, "name": "n"}, {"name": "n"}, {}], "Inner { size: 4, name: None }"),
    ("Option<Inner>", [], [{"size": 2}, None, {"name": "n"}], "None"),
    ("Store", [], [{"kind": "Disk", "size": 1}, {"kind": "Memory"}, {"kind": "Disk"}, {"size": 1}], "Store::Memory"),
]
CONFIG = 'config::Config::builder().add_source(config::File::with_name("app")).add_source({}).build().ok()?'
ENVIRONMENT = 'config::Environment::with_prefix("APP").prefix_separator("_").separator("__")'
RUST_LOADS = {
    "config": CONFIG.format(ENVIRONMENT) + ".try_deserialize::<Settings>()",
    "parsing": CONFIG.format(ENVIRONMENT + '.try_parsing(true).list_separator(",").with_list_parse_key("beta")')
    + ".try_deserialize::<Settings>()",
    "merge": 'Figment::new().merge(Json::file("app.json")).merge(Env::prefixed("APP_")).extract::<Settings>()',
    "join": 'Figment::from(Json::file("app.json")).join(Env::prefixed("APP_").split("__")).extract::<Settings>()',
    "envy": 'envy::prefixed("APP_").from_env::<Settings>()',
    "clap": "Settings::try_parse()",
}
RUST_MODULE = """use clap::{{Parser, ValueEnum}};
use figment::{{providers::{{Env, Format, Json}}, Figment}};
use serde::{{Deserialize, Serialize}};
use std::net::SocketAddr;
const MOST: i32 = 10;
{declarations}
pub fn load() -> Option<serde_json::Value> {{
    let settings = {load}.map_err(|error| std::process::exit(1)).unwrap();
    serde_json::to_value(settings).ok()
}}
"""
SERDE = "#[derive(Serialize, Deserialize)]"
RUST_DECLARATIONS = {
    "Inner": SERDE + " pub struct Inner { size: u8, name: Option<String> }",
    "Store": SERDE + ' #[serde(tag = "kind")] pub enum Store { Memory, Disk { size: u8 } }',
}


def serde_struct(rng: random.Random, types: dict[str, Any]) -> str:
    rule = rng.choice(["PascalCase", "kebab-case", "snake_case", "lowercase"])
    code = f'{SERDE} #[derive(Default)] #[serde(rename_all = "{rule}")] pub enum Mode {{ #[default] Fast, SlowDown }}\n'
    fields = ""
    for name, (of, _, _, value) in types.items():
        code += f"fn usual_{name}() -> {of} {{ {value} }}\n"
        has_zero = of not in ("SocketAddr", "Inner", "Store")
        option = rng.choice(["", f'default = "usual_{name}"', "default" if has_zero else "", f'alias = "old_{name}"'])
        fields += f"    #[serde({option})] {name}: {of},\n"
    code += "".join(f"{own}\n" for name, own in RUST_DECLARATIONS.items() if name in fields)
    strictness = rng.choice(["", "deny_unknown_fields"])
    return f"{code}{SERDE} #[serde({strictness})] pub struct Settings {{\n{fields}}}"


def clap_struct(rng: random.Random, types: dict[str, Any]) -> str:
    code = '#[derive(Clone, Serialize, ValueEnum)] #[serde(rename_all = "kebab-case")] enum Mode { Fast, SlowDown }\n'
    fields = ""
    for name, (of, values, _, _) in types.items():
        options = ["", f'default_value = "{values[0]}"' if of not in ("Mode", "Vec<u8>", "bool") else ""]
        options += {
            "u16": ["default_value_t = 2 * 4", "value_parser = clap::value_parser!(u16).range(1..50)"],
            "Mode": ["value_enum, default_value_t = Mode::SlowDown", "ignore_case = true"],
            "Vec<u8>": ["value_delimiter = ','"] * 2,
            "bool": ["action = clap::ArgAction::Set"],
        }.get(of, [])
        fields += f'    #[arg(long, env = "APP_{name.upper()}", {rng.choice(options)})] {name}: {of},\n'
    return f"{code}#[derive(Parser, Serialize)] pub struct Settings {{\n{fields}}}"


def rust_runs(rng: random.Random, module: str, root: Path) -> list[Run]:
    loader = rng.choice(list(RUST_LOADS))
    has_files = loader not in ("envy", "clap")
    types = {name: rng.choice(RUST_TYPES + RUST_SECTIONS * has_files) for name in ["alpha", "beta"]}
    declarations = clap_struct(rng, types) if loader == "clap" else serde_struct(rng, types)
    load = RUST_LOADS[loader]
    if types["beta"][0] != "Vec<u8>":
        load = load.replace('"beta"', '"none"')
    code = RUST_MODULE.format(declarations=declarations, load=load)

    runs = []
    for index in range(RUNS_PER_CLASS):
        run = Run(module, code, Folder(root / f"{module}-{index}"))
        in_file = {}
        for name, (_, in_variables, in_files, _) in types.items():
            key = rng.choice([name] * 9 + [f"old_{name}"])
            if in_variables and rng.random() < (0.4 if has_files else 0.8):
                run.env[f"APP_{key.upper()}"] = pick(rng, in_variables)
            if has_files and rng.random() < 0.7:
                in_file[name] = pick(rng, in_files)
            if loader == "clap" and rng.random() < 0.3:
                run.args += rng.choice(
                    [[f"--{name}={pick(rng, in_variables)}"], [f"--{name}", pick(rng, in_variables)]]
                )
        run.project.write("app.json", in_file)
        run.project.write("settings.rs", code)
        runs.append(run)
    return runs


def by_rust(program: Folder, runs: list[Run]) -> list[Any]:
    modules = {run.module: run.code for run in runs}
    arms = "".join(f'"{name}" => {name}::load(),' for name in modules)
    code = "".join(f"mod {name} {{\n{own}}}\n" for name, own in modules.items())
    program.write(
        "all.rs", f"{code}fn load(name: &str) -> Option<serde_json::Value> {{ match name {{ {arms} _ => None }} }}"
    )

    target = BINARY.parent.parent / "peers-rust"
    command = ["cargo", "build", "--quiet", "--locked", "--bin", "classes", "--target-dir", str(target)]
    env = os.environ | {"GENERATED_MODULES": str(program.path / "all.rs")}
    subprocess.run(command, cwd=HERE / "rust", env=env, check=True)

    results = []
    for run in runs:
        command = [str(target / "debug" / "classes"), *run.args]
        done = subprocess.run(command, cwd=run.project.path, env=run.env | {"MODULE": run.module}, capture_output=True)
        results.append(json.loads(done.stdout) if done.returncode == 0 else None)
    return results


def test_agrees_with_serde_and_clap(folder: Folder) -> None:
    rng = random.Random(SEED)
    runs = [run for index in range(CLASSES) for run in rust_runs(rng, f"case_{index}", folder.path)]
    real = by_rust(Folder(folder.path / "program"), runs)
    assert_agreement(runs, real, [run.by_cfglint("settings.rs#Settings") for run in runs])

"""Generated declarations, read by cfglint and run by Python and Node."""

import os
import random
import runpy
from collections import Counter
from dataclasses import dataclass
from unittest import mock

import pytest
from conftest import HERE, Folder, node

NUMBERS = ["5", "50", "0", "-1", "2.5", "x", "", "70000"]
WORDS = ["a", "b", "abc", "", "A b", "abcdefgh"]
BOOLS = ["true", "false", "1", "0", "no", "", "maybe"]
URLS = ["https://a.example/x", "postgres://u@db:5432/x", "no url", ""]
LISTS = ["[1, 2]", "[]", "1,2", '["x"]', ""]
UUIDS = [
    "123e4567-e89b-42d3-a456-426614174000",
    "00000000-0000-0000-0000-000000000000",
    "00000000-0000-0000-0000-000000000001",
    "123e4567-e89b-12d3-a456-426614174000",
    "123e4567",
]
ADDRESSES = ["10.0.0.1", "10.0.0.0/8", "::1", "10.0.0.256", "db"]
EMAILS = ["ops@example.org", "ops@corp.internal", "ops@db", "ops"]
DSNS = ["postgresql://u:p@db/x", "postgres://a:1,b:2/x", "postgresql://u:p#w@db/x", "postgres://db:70000", "mysql://db"]
PRESENCE = ["", ".optional()"]
JOI_PRESENCE = ["", ".required()", ".optional()"]


@dataclass
class Style:
    """One way to write a module of settings.

    `module` has a slot for its fields and one for one of `options`. Each of `types` has its start, the values to
    try, and groups of endings, of each of which one is chosen. `names` are the spellings of a field's variable.
    """

    module: str
    line: str
    types: list[tuple[str, list[str], list[list[str]]]]
    options: tuple[str, ...] = ("",)
    names: tuple[str, ...] = ("{}",)


PYDANTIC_TYPES = [
    ("int", NUMBERS, [["", " | None"], ["", " = 3", " = Field(3, le=MOST)", " = Field(gt=0)", " = None"]]),
    ("Annotated[float, Field(ge=0, lt=MOST)]", NUMBERS, [["", " = 0.5", " = 99"]]),
    ("PositiveInt", NUMBERS, [["", " = 1"]]),
    ("conint(multiple_of=5)", NUMBERS, [["", " = Field(...)", " = Field(default_factory=lambda: 5)"]]),
    ("Union[int, str]", NUMBERS, [["", " = 1"]]),
    ("Literal['a', 'b']", WORDS, [["", " = 'a'"]]),
    ("bool", BOOLS, [["", " = False"]]),
    ("PostgresDsn", DSNS[2:], []),
]
ZOD_TYPES = [
    (
        "z.coerce.number()",
        NUMBERS,
        [
            ["", ".int()"],
            ["", ".max(MOST)", ".positive()"],
            [*PRESENCE, ".default(99)", ".catch(7)", ".default(() => 4)"],
        ],
    ),
    ("z.number()", NUMBERS, [[*PRESENCE, ".default(1)"]]),
    ("z.string()", NUMBERS, [["", ".min(1)", ".default('3')"], [".pipe(z.coerce.number().max(MOST))"]]),
    (
        "z.string()",
        WORDS,
        [["", ".toUpperCase()", ".lowercase()"], ["", ".min(2)", ".regex(/^a/i)"], [*PRESENCE, ".default('')"]],
    ),
    ("z.enum(['a', 'b'])", WORDS, [["", ".exclude(['b'])"], ["", ".or(z.literal(''))"], [*PRESENCE, ".default('a')"]]),
    ("z.url(", URLS, [[")", "{ protocol: /^https?$/ })"], ["", ".or(z.literal(''))"], PRESENCE]),
    ("z.httpUrl()", [*URLS, "http://db/x"], [PRESENCE]),
    ("z.", UUIDS, [["uuid()", "guid()", "uuidv4()", "string().uuid()"]]),
    ("z.stringbool()", BOOLS, [[*PRESENCE, ".default(true)"]]),
    ("z.coerce.boolean()", BOOLS, [[*PRESENCE, ".default(true)"]]),
    ("z.union([z.coerce.number().max(MOST), ", NUMBERS, [["z.string().min(2)])", "z.undefined()]).optional()"]]),
    ("z.", WORDS, [["any()", "unknown().optional()", "string().check(z.minLength(2))"]]),
    (
        "z.string()",
        BOOLS,
        [
            [*PRESENCE, ".default('true')"],
            [".transform((v) => v === 'true' || v === '1')", ".transform((v) => v !== 'no')"],
        ],
    ),
    (
        "z.string()",
        ["a, b", "a,,B", "", "a"],
        [
            ["", ".default('x,y')"],
            [".transform((v) => v.split(',')"],
            ["", ".map((s) => s.trim())"],
            [")", ".filter(Boolean))"],
        ],
    ),
]
JOI_TYPES = [
    (
        "Joi.number()",
        NUMBERS,
        [
            ["", ".port()", ".integer().max(MOST)", ".strict()", ".sign('positive')"],
            ["", ".empty('')", ".allow('')"],
            [*JOI_PRESENCE, ".default(99)", ".required().default(1).optional()"],
        ],
    ),
    (
        "Joi.string()",
        WORDS,
        [
            ["", ".min(2)", ".min(0)", ".valid('a').valid('b')", ".invalid('a')", ".lowercase()"],
            ["", ".allow('')", ".empty(['', null])"],
            [*JOI_PRESENCE, ".default('d')", ".presence('forbidden')"],
        ],
    ),
    ("Joi.string().pattern(/^a/, ", WORDS, [["'name')", "{ invert: true })"]]),
    ("Joi.string()", URLS, [[".uri()", ".uri({ scheme: ['https'] })"], JOI_PRESENCE]),
    (
        "Joi.string().ip(",
        ADDRESSES,
        [[")", "{ version: ['ipv4'] })", "{ cidr: 'forbidden' })", "{ cidr: 'required' })"]],
    ),
    ("Joi.string().email(", EMAILS, [[")", "{ tlds: { allow: false } })", "{ tlds: false })"]]),
    ("Joi.string().guid()", UUIDS, []),
    ("Joi.boolean()", BOOLS, [["", ".truthy('1').falsy('0', 'no')"], ["", ".default(true)"]]),
    ("Joi.alternatives().try(Joi.number(), Joi.string().min(2))", NUMBERS, [JOI_PRESENCE]),
]
JOI_MODULE = 'import Joi from "joi";\nconst MOST = 2 * 5;\nexport default Joi.attempt(process.env, Joi.object({\n'
ZOD_MODULE = 'import { z } from "zod";\nconst MOST = 2 * 5;\n'

STYLES = {
    "pydantic": Style(
        "from typing import Annotated, Literal, Union\n"
        "from pydantic import AliasChoices, Field, PositiveInt, PostgresDsn, conint, constr\n"
        "from pydantic_settings import BaseSettings, SettingsConfigDict\nMOST = 2 * 5\n"
        "class Settings(BaseSettings):\n%s    model_config = SettingsConfigDict(%s)\n",
        "    {}: {}\n",
        [
            *PYDANTIC_TYPES,
            ("str", WORDS, [["", " = 'd'", " = Field(min_length=2)", " = Field('aa', pattern='^a+$', max_length=3)"]]),
            (
                "str = Field(",
                WORDS,
                [["", "'d', "], ["alias='OTHER')", "validation_alias=AliasChoices('OTHER', 'NAME'))"]],
            ),
            ("constr(strip_whitespace=True, to_upper=True, pattern='^a')", [" ab", *WORDS], []),
            ("int | str = Field(union_mode='left_to_right')", NUMBERS, []),
            ("float = Field(allow_inf_nan=False)", ["inf", "nan", *NUMBERS], []),
            ("list[int]", LISTS, [["", " = [1]", " = Field(default_factory=list)", " = Field(min_length=1)"]]),
        ],
        options=(
            "",
            "env_prefix='X_'",
            "env_prefix='X_', env_prefix_target='all'",
            "env_prefix='X_', populate_by_name=True",
            "env_ignore_empty=True",
            "env_parse_none_str='x'",
            "validate_default=False",
            "str_min_length=2, str_to_lower=True",
            "str_strip_whitespace=True, str_max_length=3",
            "alias_generator=lambda name: name.lower(), env_prefix='X_'",
        ),
        names=("{}", "{}", "X_{}", "OTHER", "X_OTHER"),
    ),
    "pydantic 1": Style(
        "from typing import Annotated, List, Literal, Optional, Union\n"
        "from pydantic.v1 import BaseSettings, Field, PositiveInt, PostgresDsn, conint\n"
        "MOST = 2 * 5\nclass Settings(BaseSettings):\n%s    class Config:\n        %s\n",
        "    {}{}\n",
        [
            *[(f": {start}", values, endings) for start, values, endings in PYDANTIC_TYPES[:-1]],
            (" = ", ["8.0", *NUMBERS], [["4", "2.0", "'d'", "True", "Field(4)"]]),
            (
                ": str",
                WORDS,
                [["", " = None", " = Field(regex='b')", " = Field(env='OTHER')", " = Field(env=['NAME', 'OTHER'])"]],
            ),
            (": Optional[List[int]]", LISTS, [["", " = Field(...)", " = Field(min_items=1)"]]),
        ],
        options=("pass", "env_prefix = 'x_'", "case_sensitive = True", "anystr_lower = True", "validate_all = False"),
        names=("{}", "{}", "X_{}", "OTHER"),
    ),
    "zod": Style(
        ZOD_MODULE + "export default z.object({\n%s}).parse(%s);\n",
        "  {}: {},\n",
        ZOD_TYPES,
        options=("process.env",),
    ),
    "zod spreads": Style(
        ZOD_MODULE + "export default z.object({\n%s}).parse(%s);\n",
        "  {}: {},\n",
        # A constant text for a plain `z.number()` is left unchecked.
        [each for each in ZOD_TYPES if each[0] != "z.number()"],
        options=("{ ALPHA: '5', ...process.env }", "{ ...process.env, ALPHA: '5' }"),
    ),
    "zod unions": Style(
        ZOD_MODULE + "const own = z.object({\n%s});\n"
        "const production = own.extend({ NODE_ENV: z.literal('production') });\n"
        "const other = z.object({ NODE_ENV: z.enum(['development', 'test']),\n"
        "  ALPHA: z.string().default('z'), BETA: z.any().optional() });\n"
        "export default %s.parse(process.env);\n",
        "  {}: {},\n",
        ZOD_TYPES[:5],
        options=(
            "z.discriminatedUnion('NODE_ENV', [production, other])",
            "z.union([other, production])",
            "production.or(other)",
        ),
    ),
    "joi": Style(
        JOI_MODULE + "%s}).unknown()%s);\n",
        "  {}: {},\n",
        JOI_TYPES,
        options=("", "", ".prefs({ presence: 'required' })", ", { convert: false }", ", { noDefaults: true }"),
    ),
    "joi relations": Style(
        JOI_MODULE + "NODE_ENV: Joi.string(),\n%s}).unknown()%s);\n",
        "  {}: {},\n",
        [
            ("Joi.string()", WORDS[:3], [["", "", ".default('d')", ".allow('')"]]),
            (
                "Joi.number().when('NODE_ENV', ",
                NUMBERS[:3],
                [
                    [
                        "{ is: 'production', then: Joi.required(), otherwise: Joi.number().default(1) })",
                        "{ not: 'production', then: Joi.number().max(MOST) })",
                        "{ is: Joi.exist(), then: Joi.number().positive() })",
                        "{ switch: [{ is: 'test', then: Joi.forbidden() }, "
                        "{ is: 'production', then: Joi.required() }] })",
                    ]
                ],
            ),
            (
                "Joi.alternatives().conditional('NODE_ENV', { is: Joi.valid('development'), then: Joi.number()",
                NUMBERS,
                [[" })", ", otherwise: Joi.string().required() })"]],
            ),
        ],
        options=tuple(f".{name}('ALPHA', 'BETA')" for name in ["and", "or", "xor", "oxor", "nand", "with", "without"]),
    ),
    "envalid": Style(
        'import * as e from "envalid";\nexport default { ...e.cleanEnv(process.env, {\nNODE_ENV: e.str(),\n%s}%s) };\n',
        "  {}: e.{},\n",
        [
            ("num", NUMBERS, [["()", "({ default: 3 })", "({ choices: [5, 50] })", "({ devDefault: 4 })"]]),
            ("port", NUMBERS, [["()", "({ default: undefined })"]]),
            ("str", WORDS, [["()", "({ default: 'd' })", "({ choices: ['a', 'b'], devDefault: 'a' })"]]),
            (
                "str({ default: undefined, requiredWhen: (env) => env.NODE_ENV ",
                WORDS,
                [["===", "!=="], [" 'production' })"]],
            ),
            ("bool", BOOLS, [["()", "({ default: false })"]]),
            ("url", URLS, [["()"]]),
        ],
        options=("", ", { reporter: null }"),
    ),
    "convict": Style(
        'import convict from "convict";\nconst config = convict({\n%s}%s);\n'
        "export default config.validate().getProperties();\n",
        "  {0}: {{ env: '{0}', {1} }},\n",
        [
            ("format: ", NUMBERS, [["'int'", "'nat'", "'port'", "[5, 50]"], [", default: 5", ", default: null"]]),
            (
                "format: ",
                WORDS,
                [["String", "['a', 'b']"], [", default: 'a'", ", default: null", ", default: null, nullable: true"]],
            ),
            ("default: false", BOOLS, [["", ", required: true"]]),
            ("default: ['x']", LISTS, []),
        ],
        options=("", ", { env: process.env }"),
    ),
}


def generate(rng, style):
    lines, env = [], {"NODE_ENV": rng.choice(["production", "development"])}
    # A relation names both fields.
    count = 2 if "'BETA'" in style.options[0] else rng.randrange(1, 3)
    for name in ["ALPHA", "BETA"][:count]:
        start, values, endings = rng.choice(style.types)
        lines.append(style.line.format(name, start + "".join(map(rng.choice, endings))))
        for spelling in style.names:
            if rng.random() < 0.7:
                env[spelling.format(name)] = rng.choice(values[:2] + values)
    return style.module % ("".join(lines), rng.choice(style.options)), env


def by_python(file, env):
    with mock.patch.dict(os.environ, env, clear=True):
        try:
            return dict(runpy.run_path(str(file))["Settings"]())
        except ValueError:
            return None


def own(values):
    if values is None:
        return None
    return {name: values[name] for name in ("ALPHA", "BETA") if values.get(name) is not None}


@pytest.mark.parametrize("name", STYLES)
def test_agrees_with_the_running_code(folder, name):
    rng = random.Random(int(os.environ.get("SEED", 1)))
    file = "settings.py" if name.startswith("pydantic") else "settings.mjs"
    (folder.path / "node_modules").symlink_to(HERE / "node_modules")
    cases = []
    for index in range(int(os.environ.get("CASES", 170))):
        project, (code, env) = Folder(folder.path / str(index)), generate(rng, STYLES[name])
        project.write(file, code)
        project.write("cfglint.json", {"schema": file, "targets": {"t": {"env": env}}})
        cases.append((project, code, env))
    if file.endswith(".py"):
        results = [by_python(project.path / file, env) for project, _, env in cases]
    else:
        results = node(
            "declarations.mjs", [{"file": str(project.path / file), "env": env} for project, _, env in cases]
        )
    answers = [
        (code, env, own(real), own(project.resolve()))
        for (project, code, env), real in zip(cases, results, strict=True)
    ]
    assert [answer for answer in answers if answer[2] != answer[3]] == []
    assert min(Counter(real is None for real in results)[verdict] for verdict in (True, False)) > len(cases) / 6

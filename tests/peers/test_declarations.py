"""Generated declarations, read by cfglint and run by Python and Node."""

import os
import random
import runpy
from collections import Counter
from unittest import mock

import pydantic
import pytest
from conftest import HERE, Folder, node

NUMBERS = ["5", "50", "0", "-1", "2.5", "x", "", "70000"]
WORDS = ["a", "b", "abc", "", "A b", "abcdefgh"]
BOOLS = ["true", "false", "1", "0", "no", "", "maybe"]
URLS = ["https://a.example/x", "postgres://u@db:5432/x", "no url", ""]
LISTS = ["[1, 2]", "[]", "1,2", '["x"]', ""]

# For each library: the module around its fields, how a field is written, and its types. A type has the values to try,
# and groups of endings, of each of which one is chosen.
PRESENCE = ["", ".optional()"]
LIBRARIES = {
    "pydantic": (
        "from typing import Annotated, Literal\nfrom pydantic import Field, PositiveInt\n"
        "from pydantic_settings import BaseSettings\nMOST = 2 * 5\nclass Settings(BaseSettings):\n%s\n",
        "    {}: {}\n",
        [
            ("int", NUMBERS, [["", " | None"], ["", " = 3", " = Field(3, le=MOST)", " = Field(gt=0)", " = None"]]),
            ("Annotated[float, Field(ge=0, lt=MOST)]", NUMBERS, [["", " = 0.5", " = 99"]]),
            ("PositiveInt", NUMBERS, [["", " = 1"]]),
            ("str", WORDS, [["", " = 'd'", " = Field(min_length=2)", " = Field('aa', pattern='^a+$', max_length=3)"]]),
            ("Literal['a', 'b']", WORDS, [["", " = 'a'"]]),
            ("bool", BOOLS, [["", " = False"]]),
            ("list[int]", LISTS, [["", " = [1]", " = Field(default_factory=list)", " = Field(min_length=1)"]]),
        ],
    ),
    "zod": (
        'import { z } from "zod";\nconst MOST = 2 * 5;\nexport default z.object({\n%s}).parse(process.env);\n',
        "  {}: {},\n",
        [
            (
                "z.coerce.number()",
                NUMBERS,
                [["", ".int()"], ["", ".max(MOST)", ".positive()"], [*PRESENCE, ".default(99)", ".catch(7)"]],
            ),
            ("z.number()", NUMBERS, [[*PRESENCE, ".default(1)"]]),
            ("z.string()", NUMBERS, [["", ".min(1)", ".default('3')"], [".pipe(z.coerce.number().max(MOST))"]]),
            (
                "z.string()",
                WORDS,
                [["", ".toUpperCase()"], ["", ".min(2)", ".regex(/^a/i)"], [*PRESENCE, ".default('')"]],
            ),
            ("z.enum(['a', 'b'])", WORDS, [["", ".or(z.literal(''))"], [*PRESENCE, ".default('a')"]]),
            ("z.url()", URLS, [["", ".or(z.literal(''))"], PRESENCE]),
            ("z.stringbool()", BOOLS, [[*PRESENCE, ".default(true)"]]),
            ("z.coerce.boolean()", BOOLS, [[*PRESENCE, ".default(true)"]]),
        ],
    ),
    "joi": (
        'import Joi from "joi";\nconst MOST = 2 * 5;\n'
        "export default Joi.attempt(process.env, Joi.object({\n%s}).unknown());\n",
        "  {}: {},\n",
        [
            (
                "Joi.number()",
                NUMBERS,
                [
                    ["", ".port()", ".integer().max(MOST)"],
                    ["", ".empty('')", ".allow('')"],
                    ["", ".required()", ".default(99)"],
                ],
            ),
            (
                "Joi.string()",
                WORDS,
                [
                    ["", ".min(2)", ".valid('a', 'b')", ".invalid('a')", ".lowercase()"],
                    ["", ".allow('')"],
                    ["", ".required()", ".default('d')"],
                ],
            ),
            ("Joi.string()", URLS, [[".uri()", ".uri({ scheme: ['https'] })"], ["", ".required()"]]),
            ("Joi.boolean()", BOOLS, [["", ".truthy('1').falsy('0', 'no')"], ["", ".default(true)"]]),
        ],
    ),
    "envalid": (
        'import * as e from "envalid";\nexport default { ...e.cleanEnv(process.env, {\n%s}) };\n',
        "  {}: e.{},\n",
        [
            ("num", NUMBERS, [["()", "({ default: 3 })", "({ choices: [5, 50] })", "({ devDefault: 4 })"]]),
            ("port", NUMBERS, [["()", "({ default: undefined })"]]),
            ("str", WORDS, [["()", "({ default: 'd' })", "({ choices: ['a', 'b'], devDefault: 'a' })"]]),
            ("bool", BOOLS, [["()", "({ default: false })"]]),
            ("url", URLS, [["()"]]),
        ],
    ),
    "convict": (
        'import convict from "convict";\nconst config = convict({\n%s});\n'
        "export default config.validate().getProperties();\n",
        "  {0}: {{ env: '{0}', {1} }},\n",
        [
            ("format: ", NUMBERS, [["'int'", "'nat'", "'port'"], [", default: 3", ", default: null"]]),
            (
                "format: ",
                WORDS,
                [["String", "['a', 'b']"], [", default: 'a'", ", default: null", ", default: null, nullable: true"]],
            ),
            ("default: false", BOOLS, []),
            ("default: ['x']", LISTS, []),
        ],
    ),
}


def generate(rng, library):
    module, line, types = LIBRARIES[library]
    lines, env = [], {"NODE_ENV": rng.choice(["production", "development"])}
    for name in ["ALPHA", "BETA"][: rng.randrange(1, 3)]:
        start, values, endings = rng.choice(types)
        lines.append(line.format(name, start + "".join(map(rng.choice, endings))))
        if rng.random() < 0.7:
            env[name] = rng.choice(values[:2] + values)
    return module % "".join(lines), env


def by_python(file, env):
    with mock.patch.dict(os.environ, env, clear=True):
        try:
            return runpy.run_path(str(file))["Settings"]().model_dump()
        except (pydantic.ValidationError, ValueError):
            return None


def own(values):
    return values and {name: values[name] for name in ("ALPHA", "BETA") if values.get(name) is not None}


@pytest.mark.parametrize("library", LIBRARIES)
def test_agrees_with_the_running_code(folder, library):
    rng, name = random.Random(1), "settings.py" if library == "pydantic" else "settings.mjs"
    (folder.path / "node_modules").symlink_to(HERE / "node_modules")
    cases = []
    for index in range(int(os.environ.get("CASES", 300))):
        project, (code, env) = Folder(folder.path / str(index)), generate(rng, library)
        project.write(name, code)
        project.write("cfglint.json", {"schema": name, "targets": {"t": {"env": env}}})
        cases.append((project, code, env))
    if library == "pydantic":
        results = [by_python(project.path / name, env) for project, _, env in cases]
    else:
        results = node(
            "declarations.mjs", [{"file": str(project.path / name), "env": env} for project, _, env in cases]
        )
    answers = [
        (code, env, own(real), own(project.resolve()))
        for (project, code, env), real in zip(cases, results, strict=True)
    ]
    assert [answer for answer in answers if answer[2] != answer[3]] == []
    assert min(Counter(real is None for real in results)[verdict] for verdict in (True, False)) > len(cases) / 5

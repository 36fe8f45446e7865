"""Sets cfglint's evaluation of SAM templates beside that of AWS's own libraries, on generated input.

The SAM translator merges `Globals` into each function. cfn-lint then decides the conditions and resolves the intrinsic
functions. Neither is given credentials, and neither opens a connection.
"""

import json
import random

import pytest
import yaml
from cfnlint.context.context import Transforms, create_context_for_template
from cfnlint.decode.cfn_yaml import loads
from cfnlint.jsonschema import CfnTemplateValidator
from cfnlint.template import Template
from samtranslator.plugins.globals.globals_plugin import GlobalsPlugin

NAMES = [f"NAME_{letter}" for letter in "ABCDEF"]
STAGES = ["dev", "prod", "qa"]
LANGUAGE_EXTENSIONS = "AWS::LanguageExtensions"
NO_VALUE = {"Ref": "AWS::NoValue"}


def text(chance, depth):
    if depth == 0:
        return chance.choice(["a", "b-c", "x y", {"Ref": "Stage"}, {"Ref": "Size"}, {"Ref": "Zone"}])
    inner = lambda: text(chance, chance.randrange(depth))  # noqa: E731
    forms = [
        lambda: {"Fn::Sub": chance.choice(["${Stage}", "${Size}/${Zone}.x", "plain"])},
        lambda: {"Fn::Sub": ["${Size}:${Own}", {"Own": inner()}]},
        lambda: {"Fn::Sub": ["<${Size}>", {"Size": inner()}]},
        lambda: {"Fn::Join": [chance.choice(["", ", "]), [inner() for _ in range(chance.randrange(1, 4))]]},
        lambda: {"Fn::Select": [chance.randrange(2), [inner(), inner()]]},
        lambda: {"Fn::Select": [0, {"Fn::Split": ["-", inner()]}]},
        lambda: {"Fn::FindInMap": ["Table", {"Ref": "Stage"}, chance.choice(["host", "count"])]},
        # cfn-lint lists a default as possible even where the key is there, so this key never is.
        lambda: {"Fn::FindInMap": ["Table", {"Ref": "Stage"}, "absent", {"DefaultValue": "usual"}]},
        lambda: {"Fn::If": [f"C{chance.randrange(4)}", inner(), inner()]},
    ]
    return chance.choice(forms)()


def condition(chance, earlier):
    """It may name the conditions before it."""
    compared = {"Fn::Equals": chance.choice([[{"Ref": "Stage"}, chance.choice(STAGES)], [{"Ref": "Size"}, "big"]])}
    if earlier == 0:
        return compared
    other = {"Condition": f"C{chance.randrange(earlier)}"}
    return chance.choice([{"Fn::Not": [other]}, {"Fn::And": [compared, other]}, {"Fn::Or": [other, compared]}])


def environment(chance):
    def value():
        if chance.random() < 0.2:
            return {"Fn::If": [f"C{chance.randrange(4)}", text(chance, 1), NO_VALUE]}
        return text(chance, chance.randrange(4))

    def variables():
        return {name: value() for name in chance.sample(NAMES, chance.randrange(2, 5))}

    if chance.random() < 0.15:
        return {"Variables": {"Fn::If": [f"C{chance.randrange(4)}", variables(), variables()]}}
    return {"Variables": variables()}


def function(chance):
    resource = {"Type": "AWS::Serverless::Function", "Properties": {"Handler": "main.handle"}}
    if chance.random() < 0.85:
        resource["Properties"]["Environment"] = environment(chance)
    if chance.random() < 0.15:
        resource["IgnoreGlobals"] = chance.choice(["*", ["Environment"], ["Timeout"]])
    return resource


def template(chance):
    return {
        "Transform": "AWS::Serverless-2016-10-31",
        "Parameters": {
            "Stage": {"Type": "String"},
            "Size": {"Type": "String", "Default": "small"},
            "Zone": {"Type": "String", "Default": "north-1"},
        },
        "Mappings": {"Table": {s: {"host": f"{s}.example", "count": "3"} for s in STAGES}},
        "Conditions": {f"C{number}": condition(chance, number) for number in range(4)},
        "Globals": {"Function": {"Timeout": 3, "Environment": environment(chance)}},
        "Resources": {f"F{number}": function(chance) for number in range(6)},
    }


class ShortForms(yaml.SafeDumper):
    """Writes each call as a tag, unless its argument is one too."""

    def ignore_aliases(self, data):
        return True

    def represent_call(self, mapping):
        name, argument = next(iter(mapping.items()), ("", None))
        if len(mapping) != 1 or not (name in ("Ref", "Condition") or name.startswith("Fn::")):
            return self.represent_dict(mapping)
        represent = self.represent_scalar if isinstance(argument, str) else self.represent_sequence
        return represent("!" + name.removeprefix("Fn::"), argument)


ShortForms.add_representer(dict, ShortForms.represent_call)


def answers_of_aws(written, given):
    whole = json.loads(json.dumps(loads(written)))
    GlobalsPlugin().on_before_transform_template(whole)
    values = {name: given.get(name, declared.get("Default")) for name, declared in whole["Parameters"].items()}
    whole["Parameters"] = {name: {"Type": "String", "Default": value} for name, value in values.items()}

    stack = Template("", loads(json.dumps(whole)))
    scenario = {name: stack.conditions.satisfiable({name: True}, values) for name in whole["Conditions"]}
    context = create_context_for_template(stack)
    context = context.evolve(
        conditions=context.conditions.evolve(scenario), transforms=Transforms([LANGUAGE_EXTENSIONS])
    )
    validator = CfnTemplateValidator({}, cfn=stack, context=context)

    answers = {}
    for name, resource in stack.template["Resources"].items():
        variables = {}
        if own := resource["Properties"].get("Environment"):
            variables = stack.get_value_from_scenario(
                stack.get_value_from_scenario(own, scenario)["Variables"], scenario
            )
        answers[name] = {key: only_value(validator, value) for key, value in variables.items()}
    return answers


def only_value(validator, expression):
    values = {value for value, _, error in validator.resolve_value(expression) if error is None}
    assert len(values) == 1, (expression, values)
    return values.pop()


@pytest.mark.parametrize("seed", range(20))
def test_functions_get_the_variables_that_aws_works_out(folder, seed):
    chance = random.Random(seed)
    whole = template(chance)
    written = yaml.dump(whole, Dumper=chance.choice([ShortForms, yaml.SafeDumper]))
    given = {"Stage": chance.choice(STAGES)} | chance.choice([{}, {"Size": "big"}])

    folder.write("template.yaml", written)
    overrides = " ".join(f'{name}=\\"{value}\\"' for name, value in given.items())
    folder.write("samconfig.toml", f'[default.deploy.parameters]\nparameter_overrides = "{overrides}"\n')
    folder.write("values.json", [{"ParameterKey": name, "ParameterValue": value} for name, value in given.items()])
    block = {"path": "template.yaml", "parameterFiles": chance.choice(["samconfig.toml", "values.json"])}
    targets = {name: {"cloudFormation": block | {"workload": name}} for name in whole["Resources"]}
    fields = {name: {"type": "string", "env": name, "undefinable": True} for name in NAMES}
    folder.write("cfglint.yaml", {"fields": fields, "targets": targets})

    assert {name: folder.resolve("--target", name) for name in targets} == answers_of_aws(written, given)

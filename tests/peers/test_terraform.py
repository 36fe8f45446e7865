"""Sets cfglint's evaluation of Terraform's expressions beside OpenTofu's console, on generated input.

cfglint may leave a value unknown. Where it gives one, or says that an expression fails, OpenTofu must agree.
"""

import base64
import json
import random
import subprocess

import pytest

FAILS = "fails"
TERMS = {
    "S": ['"a"', '""', '"Ab c"', '" x,y "', '"12"', '"true"', '"a<b>\\n"', '"é"', "var.text", "local.name"],
    "N": ["0", "1", "2", "7", "-3", "1.5", "0.1", "1e3", "var.number", "var.object.size"],
    "B": ["true", "false", "var.flag", "var.object.on"],
    "L": ["[]", '["b", "a", "b"]', '["x", ""]', "var.list", "var.set", "module.child.names"],
    "M": ["{}", '{b = "1", a = "x"}', '{"A-b" = "c"}', "var.map", 'yamldecode(file("values.yaml"))'],
}
# A capital after `@` stands for an expression of that type.
FORMS = {
    "S": [
        '"${@S}-${@N}"',
        '"a ${~ @S ~} b${@B}"',
        '"%{ if @B ~} x %{~ else } y%{ endif }"',
        '"%{ for k, v in @M }${k}=${v};%{ endfor }"',
        "(@B ? @S : @S)",
        "(@B ? @N : @S)",
        "upper(@S)",
        "lower(@S)",
        "title(@S)",
        "trimspace(@S)",
        "chomp(@S)",
        'basename("/a/${@S}")',
        'dirname("a/${@S}")',
        "trim(@S, @S)",
        "trimprefix(@S, @S)",
        "trimsuffix(@S, @S)",
        "replace(@S, @S, @S)",
        'replace(@S, "/([a-z])[0-9]*/", "<$1>")',
        'regex("[a-z]+", @S)',
        "substr(@S, @N, @N)",
        "join(@S, @L)",
        'format("%s:%d%%%v", @S, @N, @B)',
        'format("%q %s", @S, @N)',
        "tostring(@N)",
        "lookup(@M, @S, @S)",
        "@M[@S]",
        "@L[@N]",
        "element(@L, @N)",
        "coalesce(@S, @S)",
        "try(@M.a, @S)",
        "jsonencode({b = @L, a = @N})",
        "base64decode(base64encode(@S))",
        'templatefile("lines.tpl", {items = @L, flag = @B})',
        "<<-END\n    a ${@S}\n      b\n    END\n",
    ],
    "N": [
        "(@N + @N * @N)",
        "(@N - @N)",
        "(@N / @N)",
        "(@N % @N)",
        "length(@L)",
        "length(@M)",
        "length(@S)",
        "tonumber(@S)",
        "max(@N, @N)",
        "min([@N, @N]...)",
        "sum([@N, @N])",
        "abs(@N)",
        "ceil(@N)",
        "floor(@N)",
        "pow(@N, 2)",
        "index(@L, @S)",
    ],
    "B": [
        "(@B && @B || !@B)",
        "(@S == @S)",
        "(@S != @N)",
        "(@N <= @N)",
        "(@L == @L)",
        "contains(@L, @S)",
        "can(@M.a)",
        "tobool(@S)",
        "startswith(@S, @S)",
        "strcontains(@S, @S)",
        "alltrue([@B, @B])",
        "anytrue([@B, @B])",
    ],
    "L": [
        "[@S, @S]",
        "concat(@L, @L)",
        "flatten([@L, [@S]])",
        "keys(@M)",
        "values(@M)",
        "split(@S, @S)",
        "sort(@L)",
        "reverse(@L)",
        "distinct(@L)",
        "compact(@L)",
        "toset(@L)",
        "tolist(@L)",
        "setunion(@L, @L)",
        "slice(@L, @N, @N)",
        "coalescelist(@L, @L)",
        'formatlist("-%s", @L)',
        '[for i in range(@N) : "${i}"]',
        '[for k, v in @L : "${k}${v}" if @B]',
        "[for v in @L : {n = v}][*].n",
    ],
    "M": [
        "merge(@M, null, @M)",
        "{(@S) = @S}",
        "{for v in @L : v => @S}",
        "{for k, v in @M : upper(k) => v if k != @S}",
        '{for k, v in {for v in @L : v => v...} : k => join("", v)}',
        "zipmap(@L, @L)",
        "tomap({a = @N, b = @S})",
        "jsondecode(jsonencode(@M))",
        "yamldecode(yamlencode(@M))",
    ],
}
FILES = {
    "main.tf": """
variable "text" { type = string }
variable "number" { type = number }
variable "flag" { default = true }
variable "list" { type = list(string) }
variable "set" { type = set(string) }
variable "map" { type = map(string) }
variable "object" { type = object({size = optional(number, 4), on = bool}) }
locals { name = "${var.text}.x" }
module "child" {
  source = "./child"
  first  = var.number
}
""",
    "child/main.tf": 'variable "first" { type = string }\noutput "names" { value = [var.first, path.module] }\n',
    "terraform.tfvars": """
text   = "replaced"
number = "3"
list   = [1, "two", true]
set    = ["z", "a", "z"]
map    = {a = 1, c = false}
object = {on = "false", dropped = 1}
""",
    "later.auto.tfvars.json": '{"text": 5.50}',
    "values.yaml": "a: yes\nb: 1.50\nc: 'on'\nd: Off\ne: 0x1F\nf: some text\n",
    "lines.tpl": "%{ for item in items ~}\n  - ${item}\n%{ endfor ~}\n\n  %{~ if flag }$${on}%{ endif }\n",
}


def expression(chance, kind, depth):
    if depth == 0:
        return chance.choice(TERMS[kind])
    first, *rest = chance.choice(FORMS[kind]).split("@")
    operands = (f"({expression(chance, part[0], chance.randrange(depth))})" + part[1:] for part in rest)
    return first + "".join(operands)


def answers_of_tofu(folder, names):
    tofu = ["tofu", f"-chdir={folder.path}"]
    subprocess.run([*tofu, "get"], check=True, capture_output=True)
    question = "base64encode(jsonencode({" + ", ".join(f"{name} = local.{name}" for name in names) + "}))"
    done = subprocess.run([*tofu, "console", "-no-color"], input=question, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(base64.b64decode(json.loads(done.stdout)))


def answers_of_cfglint(folder, names):
    variables = "".join(f"{name.upper()} = local.{name}\n" for name in names)
    function = f'resource "aws_lambda_function" "f" {{\nenvironment {{\nvariables = {{\n{variables}}}\n}}\n}}\n'
    folder.write("function.tf", function)
    fields = {name: {"type": "string", "env": name.upper()} for name in names}
    folder.write("cfglint.yaml", {"fields": fields, "targets": {"only": {"terraform": {"dir": "."}}}})
    return folder.resolve()


@pytest.mark.parametrize("seed", range(4))
def test_expressions_have_the_values_that_opentofu_gives(folder, seed):
    chance = random.Random(seed)
    written = {f"e{number}": expression(chance, chance.choice("SSNBLM"), 3) for number in range(400)}
    for name, text in FILES.items():
        folder.write(name, text)
    lines = (f'{name} = try(jsonencode({text}), "{FAILS}")\n' for name, text in written.items())
    folder.write("cases.tf", "locals {\n" + "".join(lines) + "}\n")

    theirs = answers_of_tofu(folder, written)
    ours = answers_of_cfglint(folder, written)

    known = {name: value for name, value in ours.items() if value != "<provided>"}
    differences = [(written[name], value, theirs[name]) for name, value in known.items() if value != theirs[name]]
    assert differences == []
    valued = [name for name in written if theirs[name] != FAILS]
    assert sum(name in known for name in valued) > 0.85 * len(valued)
    assert FAILS in known.values()

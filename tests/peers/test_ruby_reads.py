"""Reads of variables in many styles, run by Ruby."""

import json
import subprocess

from reading import JSONS, NUMBERS, TEXTS, Style, compare, generate

RUBY_NUMBERS = [*NUMBERS, "08", "0x1f", "1__0"]
RUBY: list[Style] = [
    ('local = ENV.fetch("NAME")', TEXTS),
    ("local = ENV.fetch 'NAME', nil", TEXTS),
    ('local = ENV.fetch("NAME") { ENV.fetch("OTHER") }', TEXTS),
    ('local = ENV.fetch("NAME", ENV.fetch("OTHER"))', TEXTS),
    ('local = ENV.fetch("NAME") do |name|\n  raise "#{name} is unset"\nend', TEXTS),
    ('local = ENV["NAME"] || ENV.fetch("OTHER")', TEXTS),
    ('local = ENV["NAME"] or abort("unset")', TEXTS),
    ('local = ENV["NAME"]\n  .split(",")\n  .map(&:strip)', TEXTS),
    ('local = ENV["NAME"]&.split(",")', TEXTS),
    ('local = ENV["NAME"].to_s.downcase', TEXTS),
    ('local = "https://" + ENV["NAME"]', TEXTS),
    ('local = "https://#{ENV["NAME"]}/#{ENV.fetch("OTHER")}"', TEXTS),
    ('local = ENV.key?("NAME") ? ENV.fetch("NAME") : "eu"', TEXTS),
    ('local = ENV.fetch("NAME") if ENV["OTHER"]', TEXTS),
    ('local = ENV.fetch("NAME") rescue "eu"', TEXTS),
    ('raise "unset" unless ENV["NAME"]', TEXTS),
    ('raise ArgumentError, "blank" if ENV["NAME"].nil? || ENV["NAME"].strip.empty?', TEXTS),
    ('unless (local = ENV["NAME"])\n  warn "unset"\n  exit 1\nend', TEXTS),
    ('if ENV["APP_ENV"] == "production"\n  ENV.fetch("NAME")\nelsif ENV["APP_ENV"]\n  ENV.fetch("OTHER")\nend', TEXTS),
    ('case ENV.fetch("NAME", "eu")\nwhen "eu", "asia" then nil\nelse raise "bad"\nend', TEXTS),
    ('raise "bad" unless %w[eu asia].include?(ENV["NAME"])', TEXTS),
    ('begin\n  local = ENV.fetch("NAME")\nrescue KeyError\n  local = ENV.fetch("OTHER")\nend', TEXTS),
    ('begin\n  local = ENV.fetch("NAME")\nrescue ArgumentError\n  local = nil\nend', TEXTS),
    ("%w[NAME OTHER].each { |name| ENV.fetch(name) }", TEXTS),
    ('local = %w[NAME OTHER].reject { |name| ENV.key?(name) }\nabort "unset" if local.any?', TEXTS),
    ('ENV["NAME"] ||= "eu"\nlocal = ENV.fetch("NAME")', TEXTS),
    ('def local(name, needed: false)\n  return ENV[name] unless needed\n  ENV.fetch(name)\nend\n'
     'local("NAME", needed: true)\nlocal("OTHER")', TEXTS),
    ('module M_local\n  class << self\n    def key\n      @key = ENV.fetch("NAME")\n    end\n  end\nend\n'
     "M_local.key", TEXTS),
    ('local = ->(name) { ENV.fetch(name) }\nlocal.call("NAME")', TEXTS),
    ('local = Integer(ENV["NAME"])', RUBY_NUMBERS),
    ('local = Integer(ENV.fetch("NAME", 4))', RUBY_NUMBERS),
    ('local = Integer(ENV["NAME"], exception: false) || 4', RUBY_NUMBERS),
    ('local = Float(ENV["NAME"] || 1.5)', RUBY_NUMBERS),
    ('local = ENV.fetch("NAME").to_i', RUBY_NUMBERS),
    ('local = JSON.parse(ENV.fetch("NAME", "[]"))', JSONS),
]  # fmt: skip

# Each program is loaded inside a module of its own, so that none sees another's names.
RUNNER = """
require "json"
def starts?(file, variables)
  ENV.replace(variables)
  load(file, true)
  true
rescue StandardError, SystemExit
  false
end
puts JSON.generate(JSON.parse($stdin.read).map { |file, targets| targets.map { |target| starts?(file, target) } })
"""


def test_ruby(tmp_path):
    programs = generate(tmp_path, "settings.rb", RUBY, "\n".join)
    given = json.dumps([[str(each.file), each.targets] for each in programs])
    done = subprocess.run(["ruby", "-e", RUNNER], input=given, capture_output=True, text=True, check=True)
    compare(programs, json.loads(done.stdout))

//! The keys of the schema language, as tables. Reading refuses any other, and editors get their schema from these.

use crate::schema::AutoEnv;
use crate::schema::known::Takes::{
    self, Anything, ByCode, Defined, Either, Flag, Keys, List, Map, OneOrMany, Text, Word,
};
use crate::schema::known::{self, Definition, Known, key, needed};

/// The keys that make up a schema, in a file of its own or in a project file.
pub const SCHEMA_KEYS: [Known; 5] = [
    key("fields", Takes::FIELDS, "The settings"),
    key("types", Takes::FIELDS, "Named fields to reuse"),
    CHECKS,
    UNKNOWN_KEYS,
    key("implicitDefaults", Flag, "An absent field gets its type's empty value"),
];

/// A schema file may have these too, as `--schema` may name a project file.
pub const PROJECT_KEYS: &[Known] = &[
    key("$schema", Text, ""),
    key("discover", Flag, "Finds the services and targets in each run; the other keys lie over what is found"),
    key("schema", Takes::NAMES, "A schema file or URL, an example `.env` file, or declarations in code as `FILE#NAME`"),
    key("code", Takes::NAMES, "The service's source, whose reads of variables are checked; `!` leaves files out"),
    key("loader", Defined(Definition::Loader), "The library that the service reads its configuration with"),
    key("autoEnv", Either(&[Flag, Keys(&AutoEnv::KEYS)]), "Names a variable for every field"),
    key("autoCli", Flag, "Gives every field a flag"),
    key("targets", Map(&Defined(Definition::Target)), "The deployments to check"),
    key("documents", List(&Defined(Definition::DocumentSet)), "Files that are each checked on their own"),
    key("refs", Map(&Text), "URL prefixes, and the folders that hold their schemas"),
    key("rules", ByCode(&Word(|| vec!["off", "warn", "error"])), "A level for each code"),
    key("exclude", Takes::NAMES, "Globs left out of the scan"),
    key("catalog", Text, "A file or URL that gives scanned files a schema by their names"),
    key("services", Map(&Defined(Definition::Service)), "Several services, each with the keys of a project"),
];

/// Every key that the root of a schema file may have.
pub fn top_level_keys() -> Vec<&'static str> {
    known::names(SCHEMA_KEYS.iter().chain(PROJECT_KEYS))
}

/// Every field takes these.
pub const COMMON_KEYS: &[Known] = &[
    key("type", TYPE_NAME, ""),
    key("description", Text, ""),
    key("help", Text, "Another name for `description`"),
    REQUIRED,
    key("default", Anything, ""),
    key("defaultValue", Anything, ""),
    key("defaultExpr", Takes::SCALAR, "A default computed from other values, in CEL"),
    key("env", Either(&[Takes::NAMES, Takes::Null]), "The variable that sets it; of several, the first that is set"),
    key("cli", Either(&[Flag, Takes::NAMES]), "Gives it a flag; names add aliases"),
    key("sensitive", Flag, "Masked in all output"),
    ONE_OF,
    VALIDATE,
    key("nullable", Flag, ""),
    key("undefinable", Flag, "Stays absent, with no default and no checks, unless a source sets it"),
    key("and", Takes::NAMES, "Siblings: all or none must be set"),
    key("or", Takes::NAMES, "Siblings: at least one must be set"),
    key("xor", Takes::NAMES, "Siblings: exactly one must be set"),
    key("deprecated", Either(&[Flag, Text]), "Setting it is a warning"),
    NEVER,
    key("when", OneOrMany(&Keys(&WHEN_KEYS)), "Rules for some targets, or under a condition"),
    key("messages", ByCode(&Text), "Your own words for a code"),
];

/// Each built-in type, and the keys that only it takes.
pub const TYPES: [(&str, &[Known]); 12] = [
    ("string", &[]),
    ("number", &[]),
    ("integer", &[]),
    ("bool", &[]),
    ("boolean", &[]),
    ("date", &[]),
    ("any", &[]),
    ("object", &[key("fields", Takes::FIELDS, ""), ITEM, CHECKS, UNKNOWN_KEYS]),
    ("array", &[ITEM, SEPARATOR]),
    ("map", &[key("values", Takes::FIELD, ""), key("keys", Takes::FIELD, "")]),
    ("tuple", &[key("items", List(&Takes::FIELD), "A tuple's items"), SEPARATOR]),
    ("union", &[key("of", List(&Takes::FIELD), "A union's branches")]),
];

pub const WHEN_KEYS: [Known; 4] = [
    key("target", Takes::NAMES, ""),
    key("if", Takes::SCALAR, "A condition, in CEL"),
    key("then", Keys(&DEMAND_KEYS), ""),
    key("else", Keys(&DEMAND_KEYS), ""),
];
pub const DEMAND_KEYS: [Known; 4] = [REQUIRED, ONE_OF, VALIDATE, NEVER];
pub const CHECK_KEYS: [Known; 2] = [needed("expr", Takes::SCALAR, "CEL"), key("message", Text, "")];

const TYPE_NAME: Takes = Either(&[Word(|| TYPES.map(|row| row.0).to_vec()), Text]);
const REQUIRED: Known = key(
    "required",
    Either(&[Flag, Word(|| vec!["explicit"])]),
    "A source or a default must give a value; with `explicit`, a source",
);
const ONE_OF: Known = key("oneOf", List(&Anything), "The allowed values");
const VALIDATE: Known = key("validate", OneOrMany(&Defined(Definition::Step)), "Steps, which run in order");
const NEVER: Known = key("never", Either(&[Flag, Text]), "Setting it is an error");
const CHECKS: Known = key("checks", OneOrMany(&Either(&[Text, Keys(&CHECK_KEYS)])), "Rules across fields, in CEL");
const UNKNOWN_KEYS: Known = key(
    "unknownKeys",
    Word(|| vec!["error", "warn", "allow"]),
    "What a key that is not under `fields` is; inherited downward",
);
const ITEM: Known = key("item", Either(&[Takes::FIELD, Takes::FIELDS]), "An array's items");
const SEPARATOR: Known = key("separator", Text, "What a variable is split at");

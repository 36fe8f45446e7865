//! A model's configuration, from `model_config` or `class Config`. An option that is not listed leaves the class unchecked.

use std::path::PathBuf;

use ecow::{EcoString, eco_format};
use heck::{ToLowerCamelCase, ToSnakeCase, ToUpperCamelCase};

use super::model::Model;
use crate::code::evaluate::Evaluator;
use crate::code::libraries::functions;
use crate::code::libraries::options::Options;
use crate::code::term::Term;
use crate::schema::UnknownKeys;
use crate::source::Span;

/// The options of pydantic 1, pydantic 2 and pydantic-settings that don't change which values load.
const HARMLESS: &[&str] = &[
    "allow_mutation",
    "arbitrary_types_allowed",
    "cache_strings",
    "coerce_numbers_to_str",
    "copy_on_model_validation",
    "defer_build",
    "env_file_encoding",
    "field_title_generator",
    "from_attributes",
    "frozen",
    "hide_input_in_errors",
    "ignored_types",
    "json_dumps",
    "json_encoders",
    "json_file_encoding",
    "json_schema_extra",
    "json_schema_mode_override",
    "json_schema_serialization_defaults_required",
    "keep_untouched",
    "loc_by_alias",
    "model_title_generator",
    "orm_mode",
    "protected_namespaces",
    "regex_engine",
    "revalidate_instances",
    "schema_extra",
    "ser_json_bytes",
    "ser_json_inf_nan",
    "ser_json_temporal",
    "ser_json_timedelta",
    "serialize_by_alias",
    "title",
    "underscore_attrs_are_private",
    "url_preserve_empty_path",
    "use_attribute_docstrings",
    "use_enum_values",
    "validate_assignment",
    "validate_return",
    "validation_error_cause",
    "yaml_file_encoding",
    // These only matter with `cli_parse_args` or `secrets_dir`.
    "cli_exit_on_error",
    "cli_prog_name",
    "cli_use_class_docs_for_groups",
    "secrets_dir_max_size",
    "secrets_dir_missing",
];
/// The options of pydantic 1 that pydantic 2 warns of and passes over.
const ONLY_VERSION_1: &[&str] = &[
    "allow_population_by_field_name",
    "anystr_lower",
    "anystr_strip_whitespace",
    "anystr_upper",
    "fields",
    "max_anystr_length",
    "min_anystr_length",
    "smart_union",
    "validate_all",
];

/// What a configuration says, as far as it is understood.
#[derive(Default)]
pub struct Config {
    pub is_case_sensitive: bool,
    pub prefix: EcoString,
    /// The prefix stands before aliases too.
    prefixes_aliases: bool,
    /// The prefix stands only before aliases.
    spares_names: bool,
    pub delimiter: EcoString,
    /// A variable's name is split at no more than this many delimiters.
    pub most_splits: Option<usize>,
    /// A field with an alias also goes by its own name.
    pub takes_names: bool,
    pub alias_generator: Option<fn(&str) -> String>,
    pub unknown_keys: Option<UnknownKeys>,
    pub validates_defaults: bool,
    /// Where it says that a list's or a map's variable is not read as JSON.
    pub skips_decoding: Option<Span>,
    /// Variables change single fields of a nested model's default.
    pub updates_defaults: bool,
    /// Where it says that an enum also takes its members' names.
    pub takes_enum_names: Option<Span>,
    pub strict: Option<Span>,
    pub is_finite: bool,
    pub has_smart_unions: bool,
    pub null_word: Option<EcoString>,
    pub drops_empty: bool,
    pub takes_flags: bool,
    /// `Field`'s keywords, which hold for every string that doesn't have its own.
    pub text_rules: Options,
    /// In pydantic 1, `Field`'s keywords for each field by its name.
    pub fields: Option<Term>,
    pub env_files: Vec<PathBuf>,
    /// The files under `json_file`, `toml_file` and `yaml_file`, by the class of the source that reads them.
    pub files: Vec<(&'static str, Term)>,
    pub secrets_folder: Option<Span>,
    pub customise_sources: Option<Term>,
    /// The first option that is not understood, and why.
    pub unread: Option<(Span, &'static str)>,
}

impl Config {
    pub fn of(evaluator: &Evaluator<'_>, model: &Model) -> Self {
        let mut options = model.options.clone();
        let mut config = Self {
            unknown_keys: options.constant("extra", unknown_keys),
            alias_generator: options.constant("alias_generator", |function| generator(evaluator, function)),
            is_finite: options.flag("allow_inf_nan") == Some(false),
            ..Self::default()
        };
        if model.is_version_1 {
            config.read_version_1(&mut options, model.is_settings);
        } else {
            config.read_version_2(&mut options, model.is_settings);
        }
        config.read_sources(&mut options);

        options.ignore(HARMLESS);
        config.unread = options.unread();
        config
    }

    fn read_version_1(&mut self, options: &mut Options, is_settings: bool) {
        self.takes_names = options.is_on("allow_population_by_field_name");
        self.validates_defaults = options.flag("validate_all").unwrap_or(is_settings);
        self.has_smart_unions = options.is_on("smart_union");
        self.fields = options.constant("fields", |fields| fields.is_whole_object().then(|| fields.clone()));
        self.skips_decoding =
            options.take("parse_env_var").or(options.take("json_loads")).map(|function| function.span);
        self.customise_sources = options.take("customise_sources");
        self.read_text_rules(
            options,
            ["anystr_strip_whitespace", "anystr_lower", "anystr_upper", "min_anystr_length", "max_anystr_length"],
        );
    }

    fn read_version_2(&mut self, options: &mut Options, is_settings: bool) {
        let populates_by_name = options.is_on("populate_by_name");
        self.takes_names = options.is_on("validate_by_name") || populates_by_name;
        options.ignore_if("validate_by_alias", true);
        self.validates_defaults = options.flag("validate_default").unwrap_or(is_settings);
        self.has_smart_unions = true;
        self.strict = options.place_if("strict", true);
        self.skips_decoding = options.place_if("enable_decoding", false);
        self.takes_enum_names = options.place_if("env_parse_enums", true);
        self.updates_defaults = options.is_on("nested_model_default_partial_update");
        self.null_word = options.text("env_parse_none_str");
        self.drops_empty = options.is_on("env_ignore_empty");
        self.takes_flags = options.is_on("cli_parse_args");

        let count = |count: &Term| usize::try_from(count.number()?.as_whole()?).ok();
        self.most_splits = options.constant("env_nested_max_split", count).filter(|&most| most > 0);
        let target = options.text("env_prefix_target").unwrap_or_default();
        self.prefixes_aliases = target == "all" || target == "alias";
        self.spares_names = target == "alias";

        self.read_text_rules(
            options,
            ["str_strip_whitespace", "str_to_lower", "str_to_upper", "str_min_length", "str_max_length"],
        );
        options.ignore(ONLY_VERSION_1);
    }

    /// `names` are the options that stand for these keywords, in this order.
    fn read_text_rules(&mut self, options: &mut Options, names: [&str; 5]) {
        for (name, keyword) in
            names.into_iter().zip(["strip_whitespace", "to_lower", "to_upper", "min_length", "max_length"])
        {
            if let Some(mut option) = options.take_entry(name) {
                option.key.name = keyword.into();
                self.text_rules.set(option);
            }
        }
    }

    fn read_sources(&mut self, options: &mut Options) {
        self.is_case_sensitive = options.is_on("case_sensitive");
        self.prefix = options.text("env_prefix").unwrap_or_default();
        self.delimiter = options.text("env_nested_delimiter").unwrap_or_default();
        self.env_files = options.take("env_file").map(|named| named.paths()).unwrap_or_default();
        self.secrets_folder = options.take("secrets_dir").filter(|folder| !folder.is_null()).map(|folder| folder.span);

        let sources = [
            ("json_file", "JsonConfigSettingsSource"),
            ("toml_file", "TomlConfigSettingsSource"),
            ("yaml_file", "YamlConfigSettingsSource"),
        ];
        for (option, source) in sources {
            self.files.extend(options.take(option).map(|named| (source, named)));
        }
    }

    /// A variable's name, in capitals unless case counts.
    pub fn spelled(&self, name: &str) -> EcoString {
        let name = EcoString::from(name);
        if self.is_case_sensitive { name } else { name.to_uppercase() }
    }

    /// What the variables of fields without an alias start with.
    pub fn prefix_of_names(&self) -> EcoString {
        self.spelled(if self.spares_names { "" } else { &self.prefix })
    }

    pub fn variable_of_name(&self, field: &str) -> EcoString {
        eco_format!("{}{}", self.prefix_of_names(), self.spelled(field))
    }

    pub fn variable_of_alias(&self, alias: &str) -> EcoString {
        self.spelled(&format!("{}{alias}", if self.prefixes_aliases { &self.prefix } else { "" }))
    }
}

/// pydantic 1 also spells it `Extra.forbid`.
fn unknown_keys(extra: &Term) -> Option<UnknownKeys> {
    match extra.text().or_else(|| Some(&extra.last_link_from(&["pydantic"])?.name))? {
        "allow" => Some(UnknownKeys::Allow),
        "forbid" => Some(UnknownKeys::Error),
        "ignore" => Some(UnknownKeys::Warn),
        _ => None,
    }
}

/// Knows pydantic's own generators, and those that only change case.
fn generator(evaluator: &Evaluator<'_>, function: &Term) -> Option<fn(&str) -> String> {
    let result = functions::applied(evaluator, function);
    let name = match (functions::of_argument(&result), function.last_link_from(&["", "pydantic"])) {
        (Some([method]), _) => &method.name,
        (_, Some(named)) if named.arguments.is_none() => &named.name,
        _ => return None,
    };
    Some(match name.as_str() {
        "upper" => str::to_uppercase,
        "lower" => str::to_lowercase,
        "to_camel" => str::to_lower_camel_case,
        "to_pascal" => str::to_upper_camel_case,
        "to_snake" => str::to_snake_case,
        _ => return None,
    })
}

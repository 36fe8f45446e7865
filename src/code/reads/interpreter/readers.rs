//! The libraries that read one variable at a time: django-environ, environs, python-decouple, env-var and NestJS's.

use std::rc::Rc;

use super::state::{Chain, Foreign, Given, Interpreter, Library, MISSING, Reader, UNKNOWN, Value};
use crate::code::reads::casts;
use crate::code::syntax::{Effect, Expr, Unset};
use crate::input::formula::{Binary, Datum, Formula, Unary};
use crate::input::{Conversion, Supply};
use crate::source::Span;
use crate::tree::Key;

/// The methods of django-environ's `Env` that have a variable of their own, by its source.
const DJANGO_URLS: &[(&str, &str)] = &[
    ("cache", "CACHE_URL"),
    ("channels", "CHANNELS_URL"),
    ("db", "DATABASE_URL"),
    ("email", "EMAIL_URL"),
    ("search", "SEARCH_URL"),
];
/// These take a cast before their default.
const DJANGO_WITH_CASTS: &[&str] = &["", "dict", "get_value", "list", "tuple"];
const DJANGO_TYPES: &[&str] = &["bool", "bytes", "float", "int", "json", "path", "str", "url"];
/// The methods of environs' `Env` that read no variable.
const ENVIRONS_OTHERS: &[&str] =
    &["add_parser", "add_parser_from_field", "dump", "parser_for", "prefixed", "read_env", "seal"];

/// One call of a Python library, with its arguments sorted out.
struct Request {
    name: Value,
    default: Option<Value>,
    /// The name of the type, such as `int`.
    cast: Option<String>,
}

impl Reader {
    fn of(library: Library) -> Self {
        Self { library, prefix: Formula::EMPTY, scheme: Vec::new(), variable: None, has_files: false }
    }

    pub fn with_prefix(&self, prefix: Formula) -> Self {
        Self { prefix, ..self.clone() }
    }
}

impl Interpreter<'_, '_> {
    /// The reader that a library exports ready-made.
    pub fn reader_named(&self, path: &Foreign) -> Option<Value> {
        let library = match path.module.as_deref()? {
            "decouple" if path.is("decouple.config") => Library::Decouple,
            "environs" if path.is("environs.env") => Library::Environs,
            "env-var" if path.is("env-var") || path.is("env-var.get") => Library::EnvVar,
            _ => return None,
        };
        Some(Value::Reader(Rc::new(Reader::of(library))))
    }

    /// The reader that a call of a library's class makes.
    pub fn new_reader(&self, class: &Foreign, given: &Given) -> Option<Value> {
        let mut reader = match (class.module.as_deref()?, class.names.last()?.as_str()) {
            ("environ", "Env" | "FileAwareEnv") => {
                Reader { scheme: given.named.clone(), ..Reader::of(Library::DjangoEnviron) }
            }
            ("environs", "Env" | "FileAwareEnv") => Reader::of(Library::Environs)
                .with_prefix(given.keyword(&["prefix"]).map_or(Formula::EMPTY, Value::formula)),
            ("decouple", "AutoConfig" | "Config") => Reader::of(Library::Decouple),
            _ => return None,
        };
        // It has another source of values, or defaults that are not seen.
        reader.has_files = class.is("*.FileAwareEnv") || class.is("decouple.Config") || given.is_partial;
        Some(Value::Reader(Rc::new(reader)))
    }

    /// `method` is empty if the reader itself is called.
    pub fn call_reader(&mut self, reader: &Rc<Reader>, method: &str, given: &Given, at: Span) -> Value {
        let request = match reader.library {
            Library::EnvVar => return self.call_env_var(reader, method, given, at),
            Library::DjangoEnviron => self.django_request(reader, method, given, at),
            Library::Environs if ENVIRONS_OTHERS.contains(&method) => None,
            Library::Environs => {
                let name = given.get(0, &["name"]).cloned();
                name.map(|name| Request { name, default: given.default_at(1), cast: Some(method.to_owned()) })
            }
            Library::Decouple if !matches!(method, "" | "get") => None,
            Library::Decouple => {
                let cast = given.get(2, &["cast"]).map(type_name);
                given.get(0, &["option"]).cloned().map(|name| Request { name, default: given.default_at(1), cast })
            }
        };
        match request {
            Some(request) => self.answer(reader, request, at),
            None => UNKNOWN,
        }
    }

    fn django_request(&mut self, reader: &Reader, method: &str, given: &Given, at: Span) -> Option<Request> {
        let name = given.get(0, &["var"]).cloned();
        if let Some((_, usual)) = DJANGO_URLS.iter().find(|(own, _)| *own == method.trim_end_matches("_url")) {
            let name = name.unwrap_or_else(|| self.literal(Datum::text(*usual), at.part(0..0)));
            return Some(Request { name, default: given.default_at(1), cast: Some(method.to_owned()) });
        }

        let mut request = match method {
            "" | "get_value" => {
                Request { name: name?, default: given.default_at(2), cast: given.get(1, &["cast"]).map(type_name) }
            }
            _ if DJANGO_WITH_CASTS.contains(&method) => {
                Request { name: name?, default: given.default_at(2), cast: Some(method.to_owned()) }
            }
            _ if DJANGO_TYPES.contains(&method) => {
                Request { name: name?, default: given.default_at(1), cast: Some(method.to_owned()) }
            }
            _ => return None,
        };

        let text = self.text_of(&request.name);
        match reader.scheme.iter().find(|(own, _)| Some(own) == text.as_ref()) {
            Some((_, Value::List(pair))) if pair.len() == 2 => {
                request.cast.get_or_insert_with(|| type_name(&pair[0].value));
                request.default.get_or_insert_with(|| pair[1].value.clone());
            }
            Some((_, cast)) => request.cast = request.cast.or_else(|| Some(type_name(cast))),
            None => {}
        }
        // With no cast, the value takes the type of the default.
        request.cast = request.cast.or_else(|| self.type_of_literal(request.default.as_ref()?).map(str::to_owned));
        Some(request)
    }

    fn type_of_literal(&self, literal: &Value) -> Option<&'static str> {
        let written = self.program.written(*self.places.get(&literal.formula())?);
        match self.seen.formulas.as_constant(literal.formula())? {
            Datum::Bool(_) => Some("bool"),
            Datum::Number(_) if written.contains(['.', 'e']) => Some("float"),
            Datum::Number(_) => Some("int"),
            _ => None,
        }
    }

    fn answer(&mut self, reader: &Reader, Request { name, default, cast }: Request, at: Span) -> Value {
        let name = self.prefixed(reader.prefix, name, at);
        let mut text = self.variable(name, at);
        if reader.has_files {
            self.supply(text, Supply::Perhaps);
        }
        // django-environ takes an empty value for none, if that is the default.
        if reader.library == Library::DjangoEnviron && matches!(default, Some(Value::Data(Formula::MISSING))) {
            let is_empty = self.formulas().unary(Unary::IsEmpty, text);
            text = self.formulas().choice(is_empty, Formula::MISSING, text);
        }

        let is_missing = self.is_missing(&Value::Data(text));
        if default.is_none() {
            self.throw_if(is_missing, at, casts::when_unset(reader.library));
        }
        let is_there = self.formulas().not(is_missing);
        self.when(is_there, default.unwrap_or(MISSING), |own| match cast.as_deref() {
            None | Some("" | "str") => Value::Data(text),
            Some(cast) => own.cast(casts::of(reader.library, cast), text, at),
        })
    }

    fn prefixed(&mut self, prefix: Formula, name: Value, at: Span) -> Value {
        if prefix == Formula::EMPTY {
            return name;
        }
        let whole = Value::Data(self.formulas().binary(Binary::Join, prefix, name.formula()));
        let place = self.places.get(&name.formula()).copied().unwrap_or(at);
        self.places.insert(whole.formula(), place);
        whole
    }

    fn cast(&mut self, conversion: Option<&'static Conversion>, text: Formula, at: Span) -> Value {
        match conversion {
            Some(conversion) => self.convert(conversion, text, at),
            None => Value::Data(Formula::PRESENT),
        }
    }

    fn supply(&mut self, variable: Formula, supply: Supply) {
        if let Some(read) = self.seen.formulas.last_read(variable) {
            self.seen.reads[read].supply = supply;
        }
    }

    /// env-var builds a read up in a chain, and does it at the method that names a type.
    fn call_env_var(&mut self, reader: &Rc<Reader>, method: &str, given: &Given, at: Span) -> Value {
        let with = |chain| Value::Reader(Rc::new(Reader { variable: Some(chain), ..Reader::clone(reader) }));
        let Some(chain) = reader.variable else {
            return match (method, given.first()) {
                ("from", Value::Environment) => Value::Reader(Rc::clone(reader)),
                ("" | "get", _) if given.listed.is_empty() => Value::Environment,
                ("" | "get", name) => with(Chain { value: self.variable(name, at), is_required: Formula::FALSE }),
                _ => UNKNOWN,
            };
        };
        match method {
            "required" if given.listed.is_empty() => with(Chain { is_required: Formula::TRUE, ..chain }),
            "required" => {
                let is_given = self.formulas().unary(Unary::IsMissing, given.first().formula());
                let holds = self.truth(&given.first());
                with(Chain { is_required: self.formulas().or(is_given, holds), ..chain })
            }
            "default" => {
                with(Chain { value: self.or_default(chain.value, &given.first(), UNKNOWN, at).formula(), ..chain })
            }
            "example" | "description" => with(chain),
            "convertFromBase64" => {
                let is_empty = self.formulas().unary(Unary::IsEmpty, chain.value);
                with(Chain { value: self.formulas().choice(is_empty, chain.value, Formula::PRESENT), ..chain })
            }
            _ => self.finish_env_var(chain, method, given, at),
        }
    }

    fn finish_env_var(&mut self, chain: Chain, method: &str, given: &Given, at: Span) -> Value {
        let value = Value::Data(chain.value);
        let is_blank = self.is_blank(&value);
        self.when(chain.is_required, UNKNOWN, |own| {
            own.throw_if(is_blank, at, &[]);
            UNKNOWN
        });

        let is_missing = self.is_missing(&value);
        let is_there = self.formulas().not(is_missing);
        self.when(is_there, MISSING, |own| match method {
            "asString" => value,
            "asEnum" => {
                let is_listed = own.holds_item(&given.first(), &value, at);
                own.apply(Effect::Assert, Value::Data(is_listed), &Given::default(), at);
                value
            }
            _ => own.cast(casts::of(Library::EnvVar, method), chain.value, at),
        })
    }

    /// NestJS's `ConfigService` also has keys that are no variables, which are seldom in capitals.
    pub fn nest_read(&mut self, holder: &Expr, method: &Key, given: &Given) -> Option<Value> {
        if !matches!(method.name.as_str(), "get" | "getOrThrow") || !self.semantics().has_variables_as_members {
            return None;
        }
        let name = self.text_of(&given.first())?;
        let is_variable = name.chars().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit() || c == '_');
        let is_service = self.program.written(holder.span).to_lowercase().contains("config");
        if !is_variable || !is_service || !self.file.document.source.text.contains("@nestjs/config") {
            return None;
        }

        // An object in the default's place holds options.
        let default = given.listed.get(1).filter(|default| !matches!(default, Value::Object(_))).cloned();
        let unset = if method.name == "get" { Unset::Missing } else { Unset::Throws(&[]) };
        let variable = self.variable(given.first(), method.span);
        self.supply(variable, Supply::BySchema);
        self.note_tested(variable);
        let value = self.read(given.first(), default, unset, method.span);

        // A schema may have converted the value, so only its absence is known.
        let is_missing = self.formulas().unary(Unary::IsMissing, value.formula());
        Some(Value::Data(self.formulas().choice(is_missing, Formula::MISSING, Formula::PRESENT)))
    }
}

/// The name of a built-in type that is given as a cast, and for any other cast a name that no type has.
fn type_name(cast: &Value) -> String {
    match cast {
        Value::Foreign(path) if path.module.is_none() => path.names.join("."),
        _ => "?".to_owned(),
    }
}

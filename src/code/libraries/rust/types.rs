//! Tells what a Rust type is: one of the standard library's or a common crate's, or one of the repository's own.

use std::net::{SocketAddr, SocketAddrV4};
use std::rc::Rc;

use crate::code::draft::Draft;
use crate::code::syntax::{Attribute, Class, Syntax};
use crate::code::term::Term;
use crate::code::trace::{Program, links, type_arguments};
use crate::schema::Kind;
use crate::schema::formats::StringFormat;
use crate::schema::step::{Comparison, Test};
use crate::source::Span;
use crate::tree::Number;

/// Aliases may stand for each other in a circle.
const MOST_ALIASES: usize = 16;

static SOCKET: StringFormat = StringFormat {
    name: "socket address",
    described: "an IP address and a port, such as 0.0.0.0:8080",
    accepts: |text| text.parse::<SocketAddr>().is_ok(),
};
static SOCKET_V4: StringFormat = StringFormat { accepts: |text| text.parse::<SocketAddrV4>().is_ok(), ..SOCKET };
static URL: StringFormat = StringFormat {
    name: "url",
    described: "a URL such as https://example.org/path",
    accepts: |text| url::Url::parse(text).is_ok(),
};

pub enum Type {
    Scalar(Box<Draft>),
    Optional(Term),
    List(Term),
    /// The type of its values. Its keys are text.
    Map(Term),
    Tuple(Vec<Term>),
    /// A wrapper that keeps its value out of logs.
    Secret(Term),
    Duration,
    /// A value of any shape, such as `serde_json::Value`.
    Any,
    Own(Rc<Class>),
    Unknown,
}

pub fn of_field(program: &Program<'_>, field: &Attribute) -> Term {
    field.annotation.as_ref().map_or(Term::unknown(field.name.span), |written| program.type_of(written))
}

pub fn classify(program: &Program<'_>, of: &Term) -> Type {
    let span = of.span;
    let mut of = of.clone();
    for _ in 0..MOST_ALIASES {
        if let Some(items) = of.operands("tuple") {
            return Type::Tuple(items.to_vec());
        }
        let Some(last) = links(&of).last() else { break };
        let items = program.items(links(&of));
        if let Some(class) = items.iter().filter_map(|item| item.class()).find(|class| !class.has("impl")) {
            return Type::Own(Rc::clone(class));
        }

        let alias = items.iter().find_map(|item| match &*item.value.syntax {
            Syntax::Operation(_, aliased) => aliased.first(),
            _ => None,
        });
        of = match (alias, last.name.as_str(), type_arguments(last)) {
            (Some(aliased), ..) => program.type_of(aliased),
            (_, "Box" | "Arc" | "Rc" | "Cow", [inner]) => inner.clone(),
            (_, name, arguments) => return foreign(name, arguments, span),
        };
    }
    Type::Unknown
}

fn foreign(name: &str, arguments: &[Term], span: Span) -> Type {
    let is_text = |key: &Term| key.last_link().is_some_and(|link| link.name == "String");
    match (name, arguments) {
        ("Option", [inner]) => Type::Optional(inner.clone()),
        ("Vec" | "VecDeque" | "HashSet" | "BTreeSet" | "IndexSet", [item]) => Type::List(item.clone()),
        ("HashMap" | "BTreeMap" | "IndexMap", [key, value]) if is_text(key) => Type::Map(value.clone()),
        ("Secret" | "SecretBox" | "Zeroizing", [inner]) => Type::Secret(inner.clone()),
        ("Duration", []) => Type::Duration,
        ("Value", []) => Type::Any,
        (_, []) => scalar(name, span).map_or(Type::Unknown, |draft| Type::Scalar(Box::new(draft))),
        _ => Type::Unknown,
    }
}

fn scalar(name: &str, span: Span) -> Option<Draft> {
    let text = Draft::new(Kind::String, span);
    let formatted = |format| text.clone().with(|draft| draft.test(Test::Format(format), span));
    Some(match name {
        "String" | "str" | "PathBuf" | "Path" | "Utf8PathBuf" => text,
        "SecretString" => text.with(|draft| draft.field.sensitive = true),
        "char" => text.with(|draft| draft.test(Test::Length(Comparison::Exactly, 1), span)),
        "bool" => Draft::new(Kind::Bool, span),
        "f32" | "f64" => Draft::new(Kind::Number, span),
        "IpAddr" => Draft::formatted("ip", span),
        "Ipv4Addr" => Draft::formatted("ipv4", span),
        "Ipv6Addr" => Draft::formatted("ipv6", span),
        "SocketAddr" => formatted(&SOCKET),
        "SocketAddrV4" => formatted(&SOCKET_V4),
        "Url" => formatted(&URL),
        _ => match name.strip_prefix("NonZeroU") {
            Some(bits) => unsigned(1, bits, span)?,
            None if name.starts_with('u') => unsigned(0, &name[1..], span)?,
            None => signed(name.strip_prefix('i')?, span)?,
        },
    })
}

fn unsigned(least: i64, bits: &str, span: Span) -> Option<Draft> {
    let at_least = Test::Bound(Comparison::AtLeast, Number::Int(least));
    match bits {
        "8" | "16" | "32" => Some(Draft::ranged(least, (1 << bits.parse::<u32>().ok()?) - 1, span)),
        "64" | "128" | "size" => Some(Draft::new(Kind::Integer, span).with(|draft| draft.test(at_least, span))),
        _ => None,
    }
}

fn signed(bits: &str, span: Span) -> Option<Draft> {
    match bits {
        "8" | "16" | "32" => {
            let half = 1 << (bits.parse::<u32>().ok()? - 1);
            Some(Draft::ranged(-half, half - 1, span))
        }
        "64" | "128" | "size" => Some(Draft::new(Kind::Integer, span)),
        _ => None,
    }
}

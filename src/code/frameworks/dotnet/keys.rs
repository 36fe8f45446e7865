//! Says which section or key of the configuration a chain stands for, such as `config.GetSection("Smtp")["Host"]`.

use crate::code::term::{Link, Term};
use crate::code::trace::{argument, closure_position, links, type_arguments};
use crate::tree::Key;

/// A value of one of these types is taken to be the whole configuration.
const ROOT_TYPES: &[&str] = &["IConfiguration", "IConfigurationRoot", "IConfigurationManager", "ConfigurationManager"];

/// A place in the configuration.
#[derive(Clone, Default)]
pub struct Section {
    pub path: Vec<Key>,
    /// The place lies somewhere under `path`, as a key of it is only known when the service runs.
    pub is_computed: bool,
}

/// One value or object that a chain takes from the configuration.
pub struct Lookup<'l> {
    pub section: Section,
    pub call: &'l Link,
    /// What the chain does with it.
    pub rest: &'l [Link],
}

impl Section {
    /// The link at which a chain becomes the configuration.
    pub fn start_of(chain: &[Link]) -> Option<&Link> {
        root_position(chain).map(|position| &chain[position])
    }

    /// The section that a whole term stands for.
    pub fn of(term: &Term) -> Option<Self> {
        Self::split(links(term)).filter(|(_, rest)| rest.is_empty()).map(|(section, _)| section)
    }

    /// The section that the start of a chain stands for, and the links after that.
    pub fn split(chain: &[Link]) -> Option<(Self, &[Link])> {
        let root = root_position(chain)?;
        let mut section = Self { path: Vec::new(), is_computed: chain[root].name == "IConfigurationSection" };
        let mut rest = &chain[root + 1..];
        while let Some((link, after)) = rest.split_first() {
            if link.is_any_of(&["GetSection", "GetRequiredSection"]) {
                section = section.under(argument(link, 0, "key")?);
            } else if link.name != "?" {
                break;
            }
            rest = after;
        }
        Some((section, rest))
    }

    pub fn under(mut self, key: &Term) -> Self {
        // Of `$"Clients:{name}"`, the sections before the first unknown piece are known.
        let first_piece = key.operands("join").or(key.operands("+")).and_then(<[Term]>::first);
        let known = key.text().or_else(|| Some(first_piece?.text()?.rsplit_once(':')?.0));
        for name in known.unwrap_or_default().split(':').filter(|name| !name.is_empty()) {
            // An index leads into a list, whose items have no fields of their own.
            self.is_computed |= name.bytes().all(|byte| byte.is_ascii_digit());
            if !self.is_computed {
                self.path.push(Key::new(name, key.span));
            }
        }
        self.is_computed |= key.text().is_none();
        self
    }

    pub fn is_inside(&self, other: &Self) -> bool {
        let is_same = |(own, other): (&Key, &Key)| own.name.eq_ignore_ascii_case(&other.name);
        self.path.len() >= other.path.len() && self.path.iter().zip(&other.path).all(is_same)
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.path.len() == other.path.len() && self.is_inside(other)
    }
}

impl<'l> Lookup<'l> {
    pub fn of(chain: &'l [Link]) -> Option<Self> {
        let (section, rest) = Section::split(chain)?;
        let (call, rest) = rest.split_first()?;
        let section = match call.name.as_str() {
            "get_Item" | "GetValue" => section.under(argument(call, 0, "key")?),
            "GetConnectionString" => {
                let mut strings = section;
                strings.path.push(Key::new("ConnectionStrings", call.span));
                strings.under(argument(call, 0, "name")?)
            }
            "Value" | "Get" => section,
            _ => return None,
        };
        Some(Self { section, call, rest })
    }
}

fn root_position(chain: &[Link]) -> Option<usize> {
    (0..chain.len()).rfind(|&position| is_root(&chain[position], &chain[..position]))
}

fn is_root(link: &Link, before: &[Link]) -> bool {
    let is_root_type = |of: &Term| of.last_link().is_some_and(|name| name.is_any_of(ROOT_TYPES));
    match link.name.as_str() {
        "Configuration" => link.arguments.is_none(),
        "IConfigurationSection" => link.arguments.is_some(),
        "GetService" | "GetRequiredService" | "Resolve" => type_arguments(link).first().is_some_and(is_root_type),
        "Build" => is_builder(before),
        // `Configure<IConfiguration>((options, configuration) => …)` hands its closure the services that it names.
        _ => match (closure_position(link), before.last()) {
            (Some(position @ 1..), Some(call)) => type_arguments(call).get(position - 1).is_some_and(is_root_type),
            _ => link.is_any_of(ROOT_TYPES) && link.arguments.is_some(),
        },
    }
}

/// Whether a chain is something that sources are added to.
pub fn is_builder(chain: &[Link]) -> bool {
    let is_a_source = |link: &Link| link.name.starts_with("Add") || link.name.starts_with("Set");
    let Some(position) = chain.iter().rposition(|link| !is_a_source(link)) else { return false };
    let start = &chain[position];
    let is_handed_over = closure_position(start).is_some()
        && chain[..position].last().is_some_and(|call| call.is_any_of(&["ConfigureAppConfiguration"]));
    is_handed_over
        || start.is_any_of(&[
            "ConfigurationBuilder",
            "IConfigurationBuilder",
            "ConfigurationManager",
            "IConfigurationManager",
        ])
        || (start.name == "Configuration" && start.arguments.is_none() && position > 0)
}

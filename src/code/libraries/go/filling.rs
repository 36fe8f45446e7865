//! Finds where a Go library fills a struct, which may be anywhere in the module.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashSet;
use memchr::memmem;

use super::structs::{has_tag, struct_of};
use crate::code::draft::Draft;
use crate::code::evaluate::Evaluator;
use crate::code::languages;
use crate::code::libraries::{Declaration, Subject};
use crate::code::syntax::Class;
use crate::code::term::{Link, Term};
use crate::parse::code::Language;
use crate::source::{FileId, Files, paths};

/// How one library is told to fill a struct.
pub struct Filler {
    pub module: &'static str,
    /// The names of the functions that do it start with one of these.
    pub functions: &'static [&'static str],
    /// The tags that show a struct to be meant for it.
    pub tags: &'static [&'static str],
}

pub const CAARLOS0: Filler = Filler { module: "github.com/caarlos0/env", functions: &["Parse"], tags: &["env"] };
pub const CLEANENV: Filler = Filler {
    module: "github.com/ilyakaznacheev/cleanenv",
    functions: &["ReadEnv", "ReadConfig"],
    tags: &["env", "env-default", "env-required"],
};
pub const KELSEYHIGHTOWER: Filler = Filler {
    module: "github.com/kelseyhightower/envconfig",
    functions: &["Process", "MustProcess"],
    tags: &["envconfig", "split_words", "required", "default"],
};
pub const SETHVARGO: Filler =
    Filler { module: "github.com/sethvargo/go-envconfig", functions: &["Process", "MustProcess"], tags: &["env"] };
pub const VIPER: Filler =
    Filler { module: "github.com/spf13/viper", functions: &["Unmarshal"], tags: &["mapstructure"] };
const FILLERS: [&Filler; 5] = [&CAARLOS0, &CLEANENV, &KELSEYHIGHTOWER, &SETHVARGO, &VIPER];

/// A struct, and where a library fills it.
pub struct Filling {
    pub class: Rc<Class>,
    /// The chain that ends in the filling call, such as `env.Parse(&config)`. It is empty if none is found.
    pub chain: Vec<Link>,
    /// All calls in the package of that one. They may set the library up.
    pub package_calls: Rc<[Term]>,
    /// The call's argument can't be followed, and the struct's tags alone say that it is this one.
    is_guess: bool,
}

impl Filler {
    /// The chain up to the filling call, if `call` is one.
    fn chain_of(&self, call: &Term) -> Option<Vec<Link>> {
        let links = call.from(&[self.module])?;
        let is_filling = |link: &Link| self.functions.iter().any(|start| link.name.starts_with(start));
        let at = links.iter().position(is_filling)?;
        let mut chain = links[..=at].to_vec();
        // `ParseAs[T](options)` may be parsed as two calls.
        if let Some(next) = links.get(at + 1).filter(|next| next.name.is_empty()) {
            chain[at].arguments.as_mut()?.listed.extend_from_slice(next.listed());
        }
        Some(chain)
    }

    /// Gives nothing if the subject is no struct that this library fills. It may also be the filling call itself.
    pub fn find(&self, subject: &Subject<'_>) -> Option<Filling> {
        let own_chain = self.chain_of(subject.term).unwrap_or_default();
        let class = struct_of(target_of(&own_chain).unwrap_or(subject.term))?;
        let go_mod = go_mod(subject);
        let is_required = |filler: &Filler| go_mod.contains(filler.module);
        let has_rival = FILLERS.iter().any(|filler| is_required(filler));

        if let Some(filling) = self.in_package_of(subject.evaluator, subject.file.id, class) {
            return Some(filling);
        }
        if has_rival && !is_required(self) {
            return None;
        }
        if let Some(filling) = self.in_module(subject, class) {
            return Some(filling);
        }

        // With no call to go by, the first library that the module requires and that has these tags is taken.
        let is_filled_by = |other: &&Filler| {
            other.module != self.module
                && is_required(other)
                && (other.in_package_of(subject.evaluator, subject.file.id, class).is_some()
                    || other.in_module(subject, class).is_some())
        };
        let is_likely = is_required(self) || [CAARLOS0.module, VIPER.module].contains(&self.module);
        if !is_likely || !has_tag(subject.evaluator, class, self.tags, 0) || FILLERS.iter().any(is_filled_by) {
            return None;
        }
        Some(self.by_guess(subject, class))
    }

    fn in_package_of(&self, evaluator: &Evaluator<'_>, file: FileId, class: &Rc<Class>) -> Option<Filling> {
        let package_calls = evaluator.calls_in_package_of(file);
        let fills = |chain: &Vec<Link>| {
            target_of(chain).and_then(struct_of).is_some_and(|own| own.name.span == class.name.span)
        };
        let chain = package_calls.iter().filter_map(|call| self.chain_of(call)).find(fills)?;
        Some(Filling { class: Rc::clone(class), chain, package_calls, is_guess: false })
    }

    /// Looks in each other package of the module that has a file that names both the library and the struct.
    fn in_module(&self, subject: &Subject<'_>, class: &Rc<Class>) -> Option<Filling> {
        let evaluator = subject.evaluator;
        let mut searched = HashSet::from_iter([paths::folder_of(&subject.file.path).to_owned()]);
        for path in importers_of(subject, self.module).iter() {
            if mentions(&evaluator.store.files, path, &class.name.name)
                && searched.insert(paths::folder_of(path).to_owned())
                && let Some(file) = evaluator.sources.load(path)
                && let Some(filling) = self.in_package_of(evaluator, file.id, class)
            {
                return Some(filling);
            }
        }
        None
    }

    /// Takes the one call in the struct's package whose argument can't be followed, such as a function's result.
    fn by_guess(&self, subject: &Subject<'_>, class: &Rc<Class>) -> Filling {
        let package_calls = subject.evaluator.calls_in_package_of(subject.file.id);
        let chains = package_calls.iter().filter_map(|call| self.chain_of(call));
        let untied: Vec<Vec<Link>> = chains.filter(|chain| target_of(chain).is_none()).collect();
        let chain = if let [only] = &untied[..] { only.clone() } else { Vec::new() };
        Filling { class: Rc::clone(class), chain, package_calls, is_guess: true }
    }
}

/// The struct among a filling call's arguments. sethvargo's may be the `Target` of one.
fn target_of(chain: &[Link]) -> Option<&Term> {
    let arguments = chain.last()?.listed().iter();
    let mut targets =
        arguments.map(|given| given.last_link().and_then(|literal| literal.keyword("Target")).unwrap_or(given));
    targets.find(|given| struct_of(given).is_some())
}

fn go_mod(subject: &Subject<'_>) -> String {
    let files = &subject.evaluator.store.files;
    let module = languages::go_module_around(files, paths::folder_of(&subject.file.path));
    let bytes = module.and_then(|module| files.read(&module.folder.join("go.mod")).ok()).unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    text.lines().filter(|line| !line.ends_with("// indirect")).collect()
}

/// The module's Go files that name this library, but for its tests. Each struct asks, so the search is shared.
pub fn importers_of(subject: &Subject<'_>, library: &str) -> Arc<Vec<PathBuf>> {
    let store = subject.evaluator.store;
    let Some(module) = languages::go_module_around(&store.files, paths::folder_of(&subject.file.path)) else {
        return Arc::default();
    };
    store.share(format!("{library} in {}", module.folder.display()), || {
        let mut paths = store.files.unignored(module.folder, |folder| !folder.ends_with("vendor")).files;
        paths.retain(|path| mentions(&store.files, path, library));
        paths
    })
}

fn mentions(files: &Files, path: &Path, word: &str) -> bool {
    if Language::of(path) != Some(Language::Go) || paths::file_stem(path).ends_with("_test") {
        return false;
    }
    files.read(path).is_ok_and(|bytes| memmem::find(&bytes, word.as_bytes()).is_some())
}

impl Filling {
    pub fn call(&self) -> Option<&Link> {
        self.chain.last()
    }

    pub fn arguments(&self) -> &[Term] {
        self.call().map_or(&[], Link::listed)
    }

    /// What the struct holds before it is filled.
    pub fn value(&self) -> Option<&Term> {
        target_of(&self.chain)
    }

    /// Whether the file of the call assigns to a field of this name, which may then hold a value beforehand.
    pub fn may_assign(&self, evaluator: &Evaluator<'_>, field: &str) -> bool {
        let Some(call) = self.call() else { return true };
        self.is_guess || evaluator.store.document(call.span.file).source.text.contains(&format!(".{field} = "))
    }

    /// Makes the declaration, with what the calls around the filling one say of it.
    pub fn declaration(&self, filler: &Filler, mut root: Draft, loader: &str) -> Declaration {
        match self.call() {
            None => {
                root.leave(self.class.name.span, "no call is seen to fill it, so its loader and options are a guess")
            }
            Some(call) if self.is_guess => root.leave(call.span, "what the struct holds before this call is not known"),
            Some(_) => {}
        }
        for other in self.package_calls.iter().filter(|call| self.is_also_filled_by(filler, call)) {
            root.leave(other.span, "this fills the same struct, and what it adds or asks for is not read");
        }

        let mut declaration = Declaration::new(root, loader);
        self.add_env_files(&mut declaration);
        declaration
    }

    /// Whether `call` hands the struct to another decoder, or to the same library with other options.
    fn is_also_filled_by(&self, filler: &Filler, call: &Term) -> bool {
        let Some(link) = call.last_link() else { return false };
        let is_ours = |given: &Term| struct_of(given).is_some_and(|class| class.name.span == self.class.name.span);
        if !link.listed().iter().any(is_ours) {
            return false;
        }
        if filler.chain_of(call).is_some() {
            let texts = |link: &Link| Vec::from_iter(link.listed().iter().filter_map(Term::to_text));
            return self.call().is_some_and(|own| own.name == link.name && texts(own) != texts(link));
        }
        ["Unmarshal", "Decode", "Parse", "Process", "Read", "Load", "Set"]
            .iter()
            .any(|start| link.name.starts_with(start))
    }

    /// Adds the `.env` files that godotenv loads.
    fn add_env_files(&self, declaration: &mut Declaration) {
        let wiring = &mut declaration.wiring;
        let calls = self.package_calls.iter().filter_map(|call| call.last_link_from(&["github.com/joho/godotenv"]));
        for load in calls.filter(|call| call.is_any_of(&["Load", "Overload"])) {
            if load.listed().is_empty() {
                wiring.env_files.push(".env".into());
            }
            wiring.env_files.extend(load.listed().iter().flat_map(Term::paths));
            wiring.env_files_win |= load.name == "Overload" && load.listed().iter().all(|path| path.text().is_some());
        }
        // With `Load` the first file wins, and `Wiring` has the weakest first.
        if !wiring.env_files_win {
            wiring.env_files.reverse();
        }
    }
}

//! Spring, in Java and Kotlin: `@Value`, `@ConfigurationProperties`, and placeholders in other annotations.
//!
//! `beans` says which classes Spring makes, and `classes` reads each of them into `settings`. `binding` makes a draft of a
//! bound class, out of its `members`, their `types` and their `constraints`. Whether a target meets a need is decided
//! by the loader, in `loader::spring`.

mod annotations;
mod beans;
mod binding;
mod classes;
mod classpath;
mod constraints;
mod environment;
mod members;
mod settings;
mod types;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::framework::{Codebase, Framework, Gathered};
use crate::code::libraries::Clue;
use crate::code::sources::SourceFile;
use crate::package::{self, Package, SpringBoot};
use crate::parse::code::Language;
use crate::parse::{Format, Role, Store};
use crate::schema::UnknownKeys;
use crate::source::{Span, paths};
use crate::tree::Key;
use annotations::Annotations;
use beans::Registry;
use binding::Binder;
use classes::ClassReader;
use classpath::{Classpath, Context, OwnClass};
use settings::Settings;

pub const FRAMEWORK: Framework = Framework {
    loader: "spring",
    languages: &[Language::Java, Language::Kotlin],
    clues: &[
        Clue::anywhere(&[&["org.springframework"], WORDS]),
        Clue::anywhere(&[&["org.springframework"], environment::SOURCE_WORDS]),
    ],
    gather,
};

/// A file that declares or reads a setting, or says which classes are beans, has one of these.
const WORDS: &[&str] = &[
    "\"${",
    "\\${",
    "'$'",
    "@Value",
    ":Value(",
    "ComponentScan",
    "ConditionalOnProperty",
    "ConfigurationProperties",
    "EnableScheduling",
    "@Import(",
    "PropertySource",
    "SpringApplication",
    "SpringBootApplication",
    "getProperty(",
    "getRequiredProperty",
    "setProperty(",
];

/// These libraries give the environment a source without any import in the service's files.
const SOURCE_LIBRARIES: &[&str] = &[
    "*spring-dotenv*",
    "*spring-cloud-starter-bootstrap*",
    "*keyvault-secrets*",
    "*appconfiguration-config*",
    "*kubernetes-client-config",
    "*kubernetes-fabric8-config",
    "*properties-volume*",
];

fn gather(codebase: &Codebase<'_>) -> Option<Gathered> {
    let classpath = &Classpath::new(codebase);
    let files = codebase.picked.iter().filter(|file| !is_test(&file.path));
    let files = Vec::from_iter(files.map(Context::of));
    let classes = Vec::from_iter(files.iter().flat_map(Context::all_classes));
    let registry = Registry::new(classpath, &classes);

    let first = &files.first()?.file;
    let evidence = classes.first().map_or(codebase.store.document(first.id).start(), |own| own.class.name.span);
    let mut reader = reader(classpath, &registry, &classes, resources_for(codebase.store, &first.path), evidence);
    for file in &files {
        read_file(&mut reader, file, &file.all_classes());
    }
    Some(reader.settings.finish())
}

/// Reads only the classes that a project file names, by their files and their names. Each is taken for a bean.
pub fn gather_named(codebase: &Codebase<'_>, named: &[Span]) -> Option<Gathered> {
    let classpath = &Classpath::new(codebase);
    let all = codebase.picked.iter().flat_map(|file| Context::of(file).all_classes());
    let classes = Vec::from_iter(all.filter(|own| named.contains(&own.class.name.span)));
    let mut registry = Registry::default();
    for own in &classes {
        registry.vouch_for(own);
    }

    let first = classes.first()?;
    let folder = resources_for(codebase.store, &first.context.file.path);
    let mut reader = reader(classpath, &registry, &classes, folder, first.class.name.span);
    reader.unknown_keys = Some(UnknownKeys::Warn);
    for own in &classes {
        reader.read(own);
    }
    Some(reader.settings.finish())
}

/// All the classes of a file.
pub fn classes_in(codebase: &Codebase<'_>, file: &Rc<SourceFile>) -> Vec<NamedClass> {
    let classpath = &Classpath::new(codebase);
    let mut named = Vec::new();
    for own in Context::of(file).all_classes() {
        let members = own.class.attributes.iter().flat_map(|member| members::parameters(member).iter().chain([member]));
        let written =
            Vec::from_iter(members.flat_map(|member| &member.decorators).chain(&own.class.decorators).cloned());
        let annotations = Annotations::read(classpath, &own.context, &written);
        let has_settings = annotations.spring(&["ConfigurationProperties", "Value"]).is_some();
        named.push(NamedClass { name: own.class.name.clone(), has_settings });
    }
    named
}

pub struct NamedClass {
    pub name: Key,
    pub has_settings: bool,
}

fn reader<'a, 's>(
    classpath: &'a Classpath<'a>,
    registry: &'s Registry,
    classes: &[OwnClass],
    folder: PathBuf,
    evidence: Span,
) -> ClassReader<'a, 's> {
    let store = classpath.codebase.store;
    let has_converters = classes
        .iter()
        .any(|own| store.document(own.context.file.id).source.text.contains("@ConfigurationPropertiesBinding"));
    let binder = Binder::new(classpath, has_converters, SpringBoot::of(store, module_of(&folder)));
    let unseen = source_by_library(store, &folder);

    let mut gathered = Gathered::new(FRAMEWORK.loader, folder, evidence);
    gathered.wiring.injections.unseen.extend(unseen);
    let settings = Settings::new(classpath, gathered);
    ClassReader { classpath, registry, binder, settings, unknown_keys: None }
}

fn read_file(reader: &mut ClassReader<'_, '_>, file: &Context, classes: &[OwnClass]) {
    if let Some(error) = file.file.module.syntax_error {
        reader.settings.gathered.leave(error, "this code can't be parsed, so some of its settings may be missed");
    }
    let mut regions = Vec::new();
    for own in classes {
        regions.extend(reader.read(own).into_iter().map(|region| (own.context.clone(), region)));
    }
    environment::read_calls(reader.classpath, file, &regions, &mut reader.settings);
}

/// Maven and Gradle keep tests in source sets beside `main`, such as `src/test` and `src/integrationTest`.
fn is_test(path: &Path) -> bool {
    source_set(path).is_some_and(|set| paths::file_name(set).to_lowercase().contains("test"))
}

/// The folder such as `src/main` that holds a source file.
pub fn source_set(path: &Path) -> Option<&Path> {
    let is_root = |folder: &&Path| folder.ends_with("java") || folder.ends_with("kotlin");
    let mut sets = path.ancestors().filter(is_root).filter_map(Path::parent);
    sets.find(|set| set.parent().is_some_and(|parent| parent.ends_with("src")))
}

/// The folder that has, or would have, the `application` files of the service that a source file belongs to.
fn resources_for(store: &Store, source: &Path) -> PathBuf {
    if let Some(set) = source_set(source) {
        return set.join("resources");
    }
    let folder = paths::folder_of(source);
    let edge = store.files.edge_around(folder);
    let has_files = |folder: &&Path| store.files.names_in(folder).iter().any(|name| name.starts_with("application."));
    folder.ancestors().take_while(|outer| outer.starts_with(edge)).find(has_files).unwrap_or(folder).to_owned()
}

/// The folder of the manifest that builds these resources.
fn module_of(resources: &Path) -> &Path {
    let module = resources.ancestors().nth(3).filter(|module| module.join("src/main/resources") == resources);
    module.unwrap_or(resources)
}

/// What shows that Spring Cloud or another library adds a source of properties.
fn source_by_library(store: &Store, resources: &Path) -> Option<Span> {
    let is_bootstrap = |file: &PathBuf| paths::file_stem(file) == "bootstrap" && Format::of(file).is_some();
    if let Some(file) = store.files.list(resources, 2).into_iter().find(is_bootstrap) {
        return Some(store.load(&file, Format::of_named(&file), Role::Manifest).start());
    }

    let module = module_of(resources);
    let mut manifests = store.files.list(module, 1);
    manifests.retain(|file| package::is_manifest(file));
    let package = Package::read(store, module, &manifests);
    let dependencies = SOURCE_LIBRARIES.iter().filter_map(|name| package.dependency(name));
    dependencies.filter(|dependency| !dependency.is_for_development).map(|dependency| dependency.span).next()
}

//! What the repository's own packages, folders and images are called, so that an image can be traced to its code.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::repository::Repository;
use super::{images, stages};
use crate::parse::code::Language;
use crate::platform::Workload;
use crate::project::{Evidence, Fact};
use crate::source::paths;
use crate::source::strings::letters_and_digits;

#[derive(Default)]
pub struct Names {
    whole: Folders,
    /// The last words of those names, which images often go by.
    endings: Folders,
    /// The images that some deployment builds, by their full names.
    built: HashMap<String, PathBuf>,
}

/// Folders by their names, without case and punctuation. A name that two folders have leads to neither.
#[derive(Default)]
struct Folders(HashMap<String, Option<PathBuf>>);

impl Names {
    pub fn of(repository: &Repository<'_>) -> Self {
        let mut names = Self::default();
        for package in repository.packages.values() {
            // A Dockerfile shows that a package is deployed, whatever its folder is called.
            if repository.may_be_service(package) || is_built(repository, &package.folder) {
                names.add_folder(repository, &package.folder);
                for name in &package.names {
                    names.add_with_endings(name, &package.folder);
                }
            }
        }
        for dockerfile in repository.files.iter().filter(|file| file.ends_with("Dockerfile")) {
            let folder = paths::folder_of(dockerfile);
            let has_source = repository.right_in(folder).iter().any(|file| Language::of(file).is_some());
            if has_source && is_built(repository, folder) {
                names.add_folder(repository, folder);
            }
            for (stage, member) in stages::of_members(repository, folder) {
                names.whole.add(&stage, &member);
            }
        }
        names
    }

    fn add_folder(&mut self, repository: &Repository<'_>, home: &Path) {
        // The checkout's own folder may be called anything.
        let folders = home.ancestors().take_while(|folder| *folder != repository.folder);
        if let Some(name) = folders.map(paths::file_name).find(|name| name != "src") {
            self.add_with_endings(&name, home);
        }
    }

    fn add_with_endings(&mut self, name: &str, home: &Path) {
        self.whole.add(name, home);
        for ending in endings(name) {
            self.endings.add(ending, home);
        }
    }

    /// Learns the names of a workload that is built from `home`.
    pub fn add_built(&mut self, workload: &Workload, home: &Path) {
        if let Some(image) = &workload.image {
            self.built.insert(image.clone(), home.to_owned());
        }
        self.whole.add(&workload.name, home);
    }

    pub fn folder_called(&self, name: &str) -> Option<&PathBuf> {
        self.whole.get(name)
    }

    /// The folder whose code the workload's image holds, going by names.
    pub fn home_of(&self, workload: &Workload) -> Option<Fact<PathBuf>> {
        let (home, reason) = self.by_image(workload).or_else(|| self.by_part_of_name(workload))?;
        Some(Evidence::sure(workload.span, reason).of(home.clone()))
    }

    fn by_image(&self, workload: &Workload) -> Option<(&PathBuf, &'static str)> {
        if let Some(home) = workload.image.as_ref().and_then(|image| self.built.get(image)) {
            return Some((home, "another deployment builds this image from the service's folder"));
        }
        let image = images::short_name(workload);
        // The image `redis` is no folder `redis` of the repository, though `shop-redis` may be.
        let is_official = !image.contains(['-', '_']) && images::is_infrastructure(image);
        let home = self.whole.get(image).or_else(|| self.whole.get(&images::without_placeholders(image)))?;
        (!is_official).then_some((home, "its image has the service's name"))
    }

    fn by_part_of_name(&self, workload: &Workload) -> Option<(&PathBuf, &'static str)> {
        if images::is_stock(workload) {
            return None;
        }
        let image = images::short_name(workload);
        let own_name = letters_and_digits(&workload.name);
        let mut shared_endings = endings(image).filter(|ending| own_name.ends_with(&letters_and_digits(ending)));
        if let Some(home) = shared_endings.find_map(|ending| self.whole.get(ending)) {
            return Some((home, "its name and its image both end in the service's name"));
        }
        if let Some(home) = self.endings.get(image) {
            return Some((home, "the service's name ends in that of its image"));
        }
        let home = self.whole.get(&workload.name)?;
        images::is_placeholder(image).then_some((home, "its image is a placeholder, and its own name is the service's"))
    }
}

impl Folders {
    fn add(&mut self, name: &str, home: &Path) {
        let known = self.0.entry(letters_and_digits(name)).or_insert_with(|| Some(home.to_owned()));
        if known.as_deref() != Some(home) {
            *known = None;
        }
    }

    fn get(&self, name: &str) -> Option<&PathBuf> {
        self.0.get(&letters_and_digits(name))?.as_ref()
    }
}

fn is_built(repository: &Repository<'_>, folder: &Path) -> bool {
    let dockerfile = folder.join("Dockerfile");
    repository.has(&dockerfile) && repository.folder_aside(&dockerfile).is_none()
}

/// `shop-order-api` ends in `order-api` and in `api`.
fn endings(name: &str) -> impl Iterator<Item = &str> {
    name.match_indices(['-', '_', '.']).map(|(at, _)| &name[at + 1..])
}

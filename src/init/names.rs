//! What the repository's own packages, folders and images are called.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::images::{STOCK, image_name, is_stock};
use super::repository::Repository;
use crate::parse::code::Language;
use crate::platform::Sighting;
use crate::source::paths;
use crate::source::strings::{is_among, letters_and_digits};

#[derive(Default)]
pub struct Names {
    /// Folded. Nothing for a name that two folders have.
    homes: HashMap<String, Option<PathBuf>>,
    /// The last words of packages' names, which images often go by.
    endings: HashMap<String, Option<PathBuf>>,
    pub images: HashMap<String, PathBuf>,
}

impl Names {
    pub fn of(repository: &Repository<'_>) -> Self {
        let mut names = Self::default();
        let built =
            repository.files.iter().filter(|file| file.ends_with("Dockerfile")).map(|file| paths::folder_of(file));
        let is_own = |folder: &&Path| repository.right_in(folder).any(|file| Language::of(file).is_some());
        for home in repository
            .packages
            .keys()
            .map(PathBuf::as_path)
            .chain(built.filter(is_own))
            .filter(|home| !repository.is_aside(home))
        {
            let package = repository.packages.get(home);
            let folder =
                home.ancestors().map(paths::file_name).find(|name| name != "src").filter(|_| home != repository.folder);
            for name in package
                .iter()
                .filter(|package| !package.is_library)
                .flat_map(|package| &package.names)
                .map(String::as_str)
                .chain(folder.as_deref())
            {
                names.add(name, home);
                let starts = name.match_indices(['-', '_', '.']).map(|(at, _)| &name[at + 1..]);
                starts.for_each(|ending| note(&mut names.endings, ending, home));
            }
        }
        names
    }

    pub fn add(&mut self, name: &str, home: &Path) {
        note(&mut self.homes, name, home);
    }

    pub fn exact(&self, name: &str) -> Option<&PathBuf> {
        self.homes.get(&letters_and_digits(name))?.as_ref()
    }

    pub fn home_of(&self, sighting: &Sighting) -> Option<PathBuf> {
        let image = image_name(sighting);
        let same = sighting.image.as_ref().and_then(|image| self.images.get(image));
        let by_name = || {
            let mut endings = image.match_indices(['-', '_']).map(|(at, _)| &image[at + 1..]);
            let by_ending = endings.find_map(|ending| {
                self.exact(ending).filter(|_| letters_and_digits(&sighting.name).ends_with(&letters_and_digits(ending)))
            });
            let is_placeholder = image.contains(['$', '<']) || image == image.to_uppercase();
            let by_own_name = || self.exact(&sighting.name).filter(|_| is_placeholder);
            by_ending.or_else(|| self.endings.get(&letters_and_digits(image))?.as_ref()).or_else(by_own_name)
        };
        let exact = || self.exact(image).filter(|_| !is_among(image, STOCK));
        same.or_else(exact).or_else(|| by_name().filter(|_| !is_stock(sighting))).cloned()
    }
}

fn note(names: &mut HashMap<String, Option<PathBuf>>, name: &str, home: &Path) {
    names.entry(letters_and_digits(name)).or_insert(Some(home.to_owned())).take_if(|known| known != home);
}

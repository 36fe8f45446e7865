//! How a service reads its configuration. One row a loader, which picks among the grammars in `shared`.

mod own;
mod row;
mod service;
mod shared;

pub use own::LOADER as OWN;
pub use row::{Convention, Lists, Loader, Search, Stack, TextMaps, Values};
pub use service::Service;
pub use shared::discovery::{Habits, Place, place_of};
pub use shared::numbers::plain_number;

//! Which of the schema's fields a property's name leads to.

use crate::loader::Service;
use crate::schema::{Field, FieldId, Kind, Opacity};
use crate::tree::KeyPath;

/// The property's path, with the schema's spelling as far as the schema goes.
pub fn path_of(service: &Service, name: &str) -> KeyPath {
    let mut path = KeyPath::default();
    let mut holder = Some(FieldId::ROOT);
    for key in name.split('.') {
        let member = holder.and_then(|id| service.member(id, key, true));
        path = path.with_key(member.map_or(key, |(spelling, _)| spelling));
        holder = member.map(|(_, id)| id);
    }
    path
}

pub fn field_of<'s>(service: &'s Service, name: &str) -> Option<&'s Field> {
    let id = name.split('.').try_fold(FieldId::ROOT, |id, key| Some(service.member(id, key, true)?.1))?;
    Some(&service.schema[id])
}

/// Whether the pipeline is sure to look at the property's value.
pub fn is_visited(service: &Service, name: &str) -> bool {
    let mut id = FieldId::ROOT;
    for key in name.split(['.', '[']) {
        let field = &service.schema[id];
        match (&field.kind, service.member(id, key, true)) {
            (_, Some((_, member))) => id = member,
            (Kind::Object(object), None) => return !object.rest.is_empty(),
            (_, None) => return field.handling.opacity != Opacity::Whole,
        }
    }
    true
}

//! The values that stages read and write, and how each is kept.

use std::any::Any;
use std::sync::Arc;

use bytes::Bytes;
use isomush_matching::Settings;

/// A kind of value that is stored between stages.
pub trait Item: Any + Send + Sync + Sized {
    /// Its name in keys: one word.
    const NAME: &'static str;
    /// Whose it is, and where it is stored.
    const KEEPING: Keeping;

    /// Its stored form. A value that no stage writes needs none.
    fn encode(&self) -> Encoded {
        Encoded::default()
    }

    /// The value.
    fn decode(stored: Encoded, settings: &Settings) -> Result<Self, DecodeError>;
}

/// Why stored bytes give no value.
#[derive(Clone, Debug, thiserror::Error)]
pub enum DecodeError {
    /// They are not the message or the cache that they should be.
    #[error("{0}")]
    Encoding(String),
    /// A part is missing, or has a size that does not fit the others.
    #[error("it has no valid {0}")]
    Invalid(&'static str),
}

/// Whose a value is, and where it is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keeping {
    /// Each scan has one, in objects of its own.
    OfEachScan,
    /// Each scan has one inside its task's output, as a cache. It is small, and stays for as long as a
    /// later stage reads it.
    Carried,
    /// The run has one.
    Shared,
}

/// A value as it is stored.
#[derive(Clone, Debug, Default)]
pub struct Encoded {
    /// What users can export: a message of the store's schema, which every later release reads.
    pub result: Option<Bytes>,
    /// Or else a value that is carried, in any form. Only this version of the method reads it.
    pub cache: Option<Bytes>,
}

/// A value of any [`Item`].
pub type Value = Arc<dyn Any + Send + Sync>;

/// An [`Item`], for code that does not know its type.
#[derive(Clone, Copy, Debug)]
pub struct Kind {
    /// [`Item::NAME`].
    pub name: &'static str,
    /// [`Item::KEEPING`].
    pub keeping: Keeping,
    /// [`Item::encode`].
    pub encode: fn(&Value) -> Encoded,
    /// [`Item::decode`].
    pub decode: fn(Encoded, &Settings) -> Result<Value, DecodeError>,
}

/// The kind of an item.
pub const fn kind<T: Item>() -> Kind {
    Kind {
        name: T::NAME,
        keeping: T::KEEPING,
        encode: |value| typed::<T>(value).encode(),
        decode: |stored, settings| Ok(Arc::new(T::decode(stored, settings)?)),
    }
}

impl PartialEq for Kind {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// At most one value of each kind.
#[derive(Clone, Default)]
pub struct Values(Vec<(Kind, Value)>);

impl Values {
    /// The value of one type.
    ///
    /// # Panics
    /// If there is none, as when a stage reads what it has not declared.
    pub fn get<T: Item>(&self) -> &T {
        let value = self.of(kind::<T>());
        typed(value.unwrap_or_else(|| panic!("there is no {} to read", T::NAME)))
    }

    /// Adds a value, or replaces the one of its type.
    pub fn set<T: Item>(&mut self, value: T) {
        self.extend([(kind::<T>(), Arc::new(value) as Value)]);
    }

    /// The value of one kind, if there is one.
    pub fn of(&self, kind: Kind) -> Option<&Value> {
        let found = self.0.iter().find(|(held, _)| *held == kind);
        found.map(|(_, value)| value)
    }

    /// The values of some kinds, as far as they are there.
    pub fn among(&self, kinds: &[Kind]) -> impl Iterator<Item = (Kind, Value)> {
        (kinds.iter()).filter_map(|&kind| Some((kind, Arc::clone(self.of(kind)?))))
    }
}

impl Extend<(Kind, Value)> for Values {
    fn extend<I: IntoIterator<Item = (Kind, Value)>>(&mut self, values: I) {
        for (kind, value) in values {
            self.0.retain(|(held, _)| *held != kind);
            self.0.push((kind, value));
        }
    }
}

impl FromIterator<(Kind, Value)> for Values {
    fn from_iter<I: IntoIterator<Item = (Kind, Value)>>(values: I) -> Self {
        let mut all = Self::default();
        all.extend(values);
        all
    }
}

fn typed<T: Item>(value: &Value) -> &T {
    value.downcast_ref().expect("a name belongs to one type")
}

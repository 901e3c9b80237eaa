//! Reading an object in the current format, whichever it is stored in.

use bytes::Bytes;
use prost::Message;
use serde::de::DeserializeOwned;

use crate::{Key, Store, StoreError, decode, format_1};

impl Store {
    /// An object's bytes in the current format, once they are known to be intact.
    pub async fn get(&self, key: &Key) -> Result<Bytes, StoreError> {
        match (self.held(key), format_1::Reference::parse(key)) {
            (Some(bytes), _) => Ok(bytes),
            (None, Some(reference)) => reference.read(self).await,
            (None, None) => self.get_as_stored(key).await,
        }
    }

    /// A message of the schema.
    pub async fn message<T: Message + Default>(&self, key: &Key) -> Result<T, StoreError> {
        T::decode(self.get(key).await?).map_err(|cause| self.undecodable(key, cause))
    }

    /// A cache's value.
    pub async fn load<T: DeserializeOwned>(&self, key: &Key) -> Result<T, StoreError> {
        decode(&self.get(key).await?, self.location().join(&key.0))
    }
}

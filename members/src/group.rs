//! The MLS group. Only this module and its children know OpenMLS.

mod commits;
mod identity;
mod tree_keys;

use std::{collections::BTreeMap, fmt::Display};

use openmls::framing::errors::MessageDecryptionError;
use openmls::prelude::{
    ContentType, GroupId, MlsGroup, MlsMessageIn, MlsMessageOut, OpenMlsProvider, OpenMlsRand,
    PastEpochDeletion, ProcessMessageError, ProcessedMessageContent, ProtocolMessage, Sender,
    ValidationError, WireFormat, tls_codec::Deserialize as _,
};
use openmls_rust_crypto::OpenMlsRustCrypto;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use self::identity::SigningKey;
pub(crate) use self::{
    commits::{Commit, Effect, NewKeys},
    identity::Newcomer,
};
use crate::error::Error;

/// How many past epochs' texts can still be read. Each is written out again with every message.
pub(crate) const PAST_EPOCHS: usize = 8;

pub(crate) struct Group {
    provider: OpenMlsRustCrypto,
    mls: MlsGroup,
    signer: SigningKey,
}

/// All of a [`Group`], as a room file holds it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Saved {
    id: ByteBuf,
    signing_key: ByteBuf,
    storage: BTreeMap<ByteBuf, ByteBuf>,
}

/// A member's place in the tree.
pub(crate) struct Leaf {
    pub(crate) index: u32,
    pub(crate) name: String,
    pub(crate) signature_key: Vec<u8>,
}

/// A `PrivateMessage` of this group. Nothing on its outside is authenticated.
pub(crate) struct Envelope {
    pub(crate) epoch: u64,
    pub(crate) is_commit: bool,
    message: ProtocolMessage,
}

pub(crate) enum Opened {
    Note {
        from: String,
        bytes: Vec<u8>,
    },
    /// It keeps the room's rules, and is not merged yet.
    Commit(Commit),
    /// It claims to be this member's, whose keys for it are gone. Any member can forge that claim.
    Own,
    /// It was made under other secrets than this member has for its epoch, or made up.
    Foreign,
    /// It breaks a rule, is a replay, or is of an epoch whose secrets are gone.
    Refused,
}

impl Group {
    pub(crate) fn load(saved: Saved) -> Result<Self, Error> {
        let provider = OpenMlsRustCrypto::default();
        let values =
            saved.storage.into_iter().map(|(key, value)| (key.into_vec(), value.into_vec()));
        provider.storage().values.write().map_err(broken)?.extend(values);
        let mls = MlsGroup::load(provider.storage(), &GroupId::from_slice(&saved.id));
        let mls = mls.ok().flatten().ok_or(Error::Damaged)?;
        Ok(Self { provider, mls, signer: SigningKey::new(saved.signing_key.into_vec()) })
    }

    pub(crate) fn save(&self) -> Result<Saved, Error> {
        let values = self.provider.storage().values.read().map_err(broken)?;
        Ok(Saved {
            id: self.mls.group_id().to_vec().into(),
            signing_key: self.signer.expose().to_vec().into(),
            storage: values
                .iter()
                .map(|(key, it)| (key.clone().into(), it.clone().into()))
                .collect(),
        })
    }

    /// A copy on which to try something that may not be kept.
    pub(crate) fn scratch(&self) -> Result<Self, Error> {
        Self::load(self.save()?)
    }

    pub(crate) fn epoch(&self) -> u64 {
        self.mls.epoch().as_u64()
    }

    pub(crate) fn own_leaf(&self) -> u32 {
        self.mls.own_leaf_index().u32()
    }

    pub(crate) fn leaves(&self) -> Vec<Leaf> {
        let leaf = |member: openmls::prelude::Member| Leaf {
            index: member.index.u32(),
            name: identity::name(&member.credential),
            signature_key: member.signature_key,
        };
        self.mls.members().map(leaf).collect()
    }

    /// Whether every member's leaf says that it posts its commits long.
    pub(crate) fn all_post_long(&self) -> bool {
        self.mls.treesync().full_leaves().all(|(_, leaf)| identity::posts_long(leaf))
    }

    /// Whether this member's does.
    pub(crate) fn posts_long(&self) -> bool {
        self.mls.own_leaf_node().is_some_and(identity::posts_long)
    }

    pub(crate) fn random<const N: usize>(&self) -> Result<[u8; N], Error> {
        self.provider.rand().random_array().map_err(broken)
    }

    pub(crate) fn encrypt(&mut self, note: &[u8]) -> Result<Vec<u8>, Error> {
        bytes(&self.mls.create_message(&self.provider, &self.signer, note).map_err(broken)?)
    }

    pub(crate) fn envelope(&self, parcel: &[u8]) -> Option<Envelope> {
        let message = MlsMessageIn::tls_deserialize_exact(parcel).ok()?;
        let message = message.try_into_protocol_message().ok()?;
        let is_ours = message.wire_format() == WireFormat::PrivateMessage
            && message.group_id() == self.mls.group_id();
        let is_commit = message.content_type() == ContentType::Commit;
        is_ours.then(|| Envelope { epoch: message.epoch().as_u64(), is_commit, message })
    }

    /// Decrypts and verifies it, and erases its key.
    pub(crate) fn open(&mut self, envelope: Envelope) -> Opened {
        let message = match self.mls.process_message(&self.provider, envelope.message) {
            Ok(message) => message,
            Err(ProcessMessageError::ValidationError(ValidationError::UnableToDecrypt(
                MessageDecryptionError::AeadError,
            ))) => return Opened::Foreign,
            Err(_) => return Opened::Refused,
        };
        let Sender::Member(leaf) = *message.sender() else { return Opened::Refused };
        let (from, aad) = (identity::name(message.credential()), message.aad().to_vec());
        match message.into_content() {
            ProcessedMessageContent::ApplicationMessage(note) => {
                Opened::Note { from, bytes: note.into_bytes() }
            }
            ProcessedMessageContent::StagedCommitMessage(staged) => {
                self.judge(staged, leaf, &aad).map_or(Opened::Refused, Opened::Commit)
            }
            ProcessedMessageContent::OwnPrivateMessage => Opened::Own,
            _ => Opened::Refused,
        }
    }

    /// Erases the secrets of all but the newest `count` past epochs.
    pub(crate) fn keep_past_epochs(&mut self, count: usize) -> Result<(), Error> {
        // Every epoch of ours has a timestamp, so this deletes by the count alone.
        let policy = PastEpochDeletion::delete_all_without_timestamps().max_past_epochs(count);
        self.mls.delete_past_epoch_secrets(&self.provider, policy).map_err(broken)
    }
}

#[cfg(test)]
impl Group {
    /// The same for all who are in one epoch of one branch.
    pub(crate) fn branch(&self) -> Vec<u8> {
        self.mls.epoch_authenticator().as_slice().to_vec()
    }
}

fn bytes(message: &MlsMessageOut) -> Result<Vec<u8>, Error> {
    message.to_bytes().map_err(broken)
}

fn broken(error: impl Display) -> Error {
    Error::Group(error.to_string())
}

//! Making commits, and the rules that one must keep. Every member must judge alike, so no rule
//! looks at a clock or a setting.

use openmls::prelude::{
    KeyPackage, LeafNodeIndex, LeafNodeParameters, MlsMessageBodyIn, MlsMessageIn, OpenMlsProvider,
    Proposal, ProtocolVersion, StagedCommit, tls_codec::Deserialize,
};

use super::{Group, broken, bytes, identity, tree_keys};
use crate::{
    MAX_MEMBERS,
    error::{Error, Refusal},
    name::{check_name, check_new_name, look_alike, same},
};

/// A commit that may be merged.
pub(crate) struct Commit {
    pub(crate) by: String,
    /// By its author's clock, if it says.
    pub(crate) time: Option<u64>,
    pub(crate) effect: Effect,
    /// Whether it gives its author new keys. Only an addition may not.
    pub(crate) renews: bool,
    /// `None` for this member's own, which OpenMLS holds.
    staged: Option<Box<StagedCommit>>,
}

/// A commit does one of these.
#[derive(Clone)]
pub(crate) enum Effect {
    Add(String),
    Remove(Vec<String>),
    Renew,
}

/// What a commit does to its author's leaf.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NewKeys {
    /// It says what it said before.
    Plain,
    /// It says from now on that this member posts its commits long.
    PostingLong,
}

impl Group {
    /// The name that a key package asks for, if this member would let its owner in once these members
    /// are gone. That is stricter than the rule for others' commits.
    pub(crate) fn applicant(
        &self,
        key_package: &[u8],
        without: &[String],
    ) -> Result<String, Refusal> {
        let name = self.admissible(&self.key_package(key_package)?, without)?;
        check_new_name(&name)?;
        let mut members = self.leaves().into_iter().map(|leaf| leaf.name);
        let twin = members.find(|it| !without.contains(it) && look_alike(it, &name));
        twin.map_or(Ok(name), |twin| Err(Refusal::Taken(twin)))
    }

    /// Commits to adding a member. Gives the commit and the Welcome.
    pub(crate) fn add(
        &mut self,
        key_package: &[u8],
        keys: Option<NewKeys>,
        time: u64,
    ) -> Result<(Vec<u8>, Vec<u8>), Error> {
        self.applicant(key_package, &[])?;
        self.commit(Some(self.key_package(key_package)?), Vec::new(), keys, time)
            .map_err(|_| Refusal::BadKeys.into())
    }

    /// Commits to new keys of this member's, and to removing any of these names.
    pub(crate) fn renew(
        &mut self,
        without: &[String],
        keys: NewKeys,
        time: u64,
    ) -> Result<Vec<u8>, Error> {
        let leaves = self.leaves().into_iter().filter(|leaf| without.contains(&leaf.name));
        let removed = leaves.map(|leaf| LeafNodeIndex::new(leaf.index)).collect();
        Ok(self.commit(None, removed, Some(keys), time)?.0)
    }

    /// The commit that this member made last, unless another has been merged since.
    pub(crate) fn own_commit(&self, time: u64) -> Option<Commit> {
        let staged = self.mls.pending_commit()?;
        let (by, effect) = self.effect(staged, self.mls.own_leaf_index())?;
        let renews = staged.update_path_leaf_node().is_some();
        Some(Commit { by, time: Some(time), effect, renews, staged: None })
    }

    pub(crate) fn merge(&mut self, commit: Commit) -> Result<(), Error> {
        match commit.staged {
            Some(staged) => self.mls.merge_staged_commit(&self.provider, *staged).map_err(broken),
            None => self.mls.merge_pending_commit(&self.provider).map_err(broken),
        }
    }

    pub(super) fn judge(
        &self,
        staged: Box<StagedCommit>,
        author: LeafNodeIndex,
        aad: &[u8],
    ) -> Option<Commit> {
        let (by, effect) =
            self.effect(&staged, author).filter(|_| self.brings_usable_keys(&staged))?;
        let time = aad.first_chunk().copied().map(u64::from_be_bytes);
        let renews = staged.update_path_leaf_node().is_some();
        Some(Commit { by, time, effect, renews, staged: Some(staged) })
    }

    /// Its author's name and what it does, unless it breaks a rule.
    fn effect(&self, staged: &StagedCommit, author: LeafNodeIndex) -> Option<(String, Effect)> {
        let author = self.mls.member_at(author)?;
        // MLS itself would let a member take another name.
        if staged.update_path_leaf_node().is_some_and(|leaf| {
            *leaf.credential() != author.credential
                || leaf.signature_key().as_slice() != author.signature_key
        }) {
            return None;
        }
        let removed = |proposal: &&Proposal| match proposal {
            Proposal::Remove(it) => self.mls.member(it.removed()).map(identity::name),
            _ => None,
        };
        let proposals: Vec<&Proposal> = staged.queued_proposals().map(|it| it.proposal()).collect();
        let effect = match proposals[..] {
            [] => Effect::Renew,
            [Proposal::Add(add)] => Effect::Add(self.admissible(add.key_package(), &[]).ok()?),
            _ => Effect::Remove(proposals.iter().map(removed).collect::<Option<_>>()?),
        };
        Some((identity::name(&author.credential), effect))
    }

    fn admissible(&self, package: &KeyPackage, without: &[String]) -> Result<String, Refusal> {
        let (name, mut leaves) = (identity::name(package.leaf_node().credential()), self.leaves());
        leaves.retain(|leaf| !without.contains(&leaf.name));
        check_name(&name)?;
        if *package.life_time() != identity::lifetime()
            || package.ciphersuite() != identity::SUITE
            || !self.is_usable(&tree_keys::key(package.leaf_node()))
        {
            Err(Refusal::BadKeys)
        } else if let Some(holder) = leaves.iter().find(|leaf| same(&leaf.name, &name)) {
            Err(Refusal::Taken(holder.name.clone()))
        } else if leaves.len() >= MAX_MEMBERS {
            Err(Refusal::RoomFull)
        } else {
            Ok(name)
        }
    }

    fn key_package(&self, bytes: &[u8]) -> Result<KeyPackage, Refusal> {
        let message = MlsMessageIn::tls_deserialize_exact(bytes).map(MlsMessageIn::extract);
        let Ok(MlsMessageBodyIn::KeyPackage(package)) = message else {
            return Err(Refusal::BadKeys);
        };
        package
            .validate(self.provider.crypto(), ProtocolVersion::Mls10)
            .map_err(|_| Refusal::BadKeys)
    }

    /// The Welcome is empty if nobody is added. With no new keys it has no path, which keeps it short.
    fn commit(
        &mut self,
        added: Option<KeyPackage>,
        removed: Vec<LeafNodeIndex>,
        keys: Option<NewKeys>,
        time: u64,
    ) -> Result<(Vec<u8>, Vec<u8>), Error> {
        let provider = &self.provider;
        self.mls.set_aad(time.to_be_bytes().to_vec());
        let mut builder = self.mls.commit_builder().force_self_update(keys.is_some());
        if keys == Some(NewKeys::PostingLong) {
            let leaf =
                LeafNodeParameters::builder().with_capabilities(identity::capabilities(true));
            builder = builder.leaf_node_parameters(leaf.build());
        }
        let builder = builder.propose_adds(added).propose_removals(removed);
        let built = (builder.load_psks(provider.storage()).map_err(broken)?)
            .build(provider.rand(), provider.crypto(), &self.signer, |_| true)
            .map_err(broken)?;
        let bundle = built.stage_commit(provider).map_err(broken)?;
        let welcome = bundle.to_welcome_msg().as_ref().map(bytes).transpose()?;
        Ok((bytes(bundle.commit())?, welcome.unwrap_or_default()))
    }
}

/// What a changed client could do.
#[cfg(test)]
impl Group {
    pub(crate) fn add_anyone(&mut self, key_package: &[u8]) -> Vec<u8> {
        self.commit(Some(self.key_package(key_package).unwrap()), Vec::new(), None, 0).unwrap().0
    }

    pub(crate) fn rename(&mut self, name: &str) -> Vec<u8> {
        use openmls::prelude::{BasicCredential, CredentialWithKey};
        let signature_key = self.mls.own_leaf_node().unwrap().signature_key().clone();
        let credential = BasicCredential::new(name.into()).into();
        let leaf = LeafNodeParameters::builder()
            .with_credential_with_key(CredentialWithKey { credential, signature_key })
            .build();
        bytes(self.mls.self_update(&self.provider, &self.signer, leaf).unwrap().commit()).unwrap()
    }
}

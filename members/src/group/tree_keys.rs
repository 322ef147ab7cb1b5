//! Whether the keys in a tree can be encrypted to. MLS accepts any bytes as a key, and one that is no
//! use, such as a point of low order, would make everyone else's next renewal fail.

use std::collections::BTreeSet;

use openmls::prelude::{
    OpenMlsCrypto, OpenMlsProvider, StagedCommit,
    tls_codec::{Deserialize, Serialize, VLBytes},
};
use openmls::treesync::RatchetTree;

use super::{Group, identity::SUITE};

impl Group {
    pub(super) fn has_usable_keys(&self) -> bool {
        keys(&self.mls.export_ratchet_tree()).iter().all(|key| self.is_usable(key))
    }

    pub(super) fn brings_usable_keys(&self, commit: &StagedCommit) -> bool {
        let tree = self.mls.export_ratchet_tree();
        let known = keys(&tree);
        let new = match commit.export_ratchet_tree(self.provider.crypto(), tree) {
            Ok(Some(tree)) => keys(&tree),
            // One whom it removes sees no more of it than this.
            Ok(None) => commit.update_path_leaf_node().map(key).into_iter().collect(),
            Err(_) => return false,
        };
        new.difference(&known).all(|key| self.is_usable(key))
    }

    pub(super) fn is_usable(&self, key: &[u8]) -> bool {
        self.provider.crypto().hpke_seal(SUITE.hpke_config(), key, &[], &[], &[]).is_ok()
    }
}

fn keys(tree: &RatchetTree) -> BTreeSet<Vec<u8>> {
    tree.leaves().map(key).chain(tree.parents().map(key)).collect()
}

/// OpenMLS hides a node's key, but either kind of node starts with it on the wire.
pub(super) fn key(node: &impl Serialize) -> Vec<u8> {
    let bytes = node.tls_serialize_detached().unwrap_or_default();
    VLBytes::tls_deserialize(&mut &bytes[..]).map(Vec::from).unwrap_or_default()
}

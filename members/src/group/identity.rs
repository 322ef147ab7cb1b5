//! A member's name and keys, and the two ways into a group: founding it, and being welcomed.

use openmls::prelude::{
    BasicCredential, Capabilities, Ciphersuite, Credential, CredentialType, CredentialWithKey,
    ExtensionType, GroupId, KeyPackage, LeafNode, Lifetime, MlsGroup, MlsGroupCreateConfig,
    MlsMessageBodyIn, MlsMessageIn, OpenMlsCrypto, OpenMlsProvider, OpenMlsRand,
    PURE_CIPHERTEXT_WIRE_FORMAT_POLICY, SenderRatchetConfiguration, SignatureScheme, StagedWelcome,
    tls_codec::Deserialize,
};
use openmls_rust_crypto::{OpenMlsRustCrypto, RustCrypto};
use openmls_traits::signatures::{Signer, SignerError};
use zeroize::Zeroizing;

use super::{Group, PAST_EPOCHS, broken, bytes};
use crate::{
    MAX_MEMBERS,
    error::{Error, Refusal},
    name::{check_name, same},
};

pub(super) const SUITE: Ciphersuite =
    Ciphersuite::MLS_128_DHKEMX25519_CHACHA20POLY1305_SHA256_Ed25519;

/// How far behind and ahead of its sender's latest a message may be. A sender renews its keys long
/// before it is that far behind, unless it is in doubt.
const BEHIND: u32 = 1_000;
const AHEAD: u32 = 20_000;

/// A leaf that lists this among its capabilities promises to post its commits long. The number is
/// one for private use. In the tree, the promise is known for each epoch, and of silent members too.
const POSTS_LONG: ExtensionType = ExtensionType::Unknown(0xf7a1);

pub(super) fn capabilities(posts_long: bool) -> Capabilities {
    Capabilities::new(None, None, posts_long.then_some(&[POSTS_LONG]), None, None)
}

pub(super) fn posts_long(leaf: &LeafNode) -> bool {
    leaf.capabilities().extensions().contains(&POSTS_LONG)
}

/// The one lifetime of every leaf, so that neither silence nor a wrong clock shuts anyone out.
pub(super) fn lifetime() -> Lifetime {
    Lifetime::init(0, 1 << 37)
}

/// The name in a credential, or an empty one, which no member can have.
pub(super) fn name(credential: &Credential) -> String {
    let is_basic = credential.credential_type() == CredentialType::Basic;
    let name = str::from_utf8(credential.serialized_content()).ok().filter(|_| is_basic);
    name.unwrap_or_default().to_owned()
}

pub(super) struct SigningKey(Zeroizing<Vec<u8>>, RustCrypto);

impl SigningKey {
    pub(super) fn new(secret: Vec<u8>) -> Self {
        Self(Zeroizing::new(secret), RustCrypto::default())
    }

    pub(super) fn expose(&self) -> &[u8] {
        &self.0
    }
}

impl Signer for SigningKey {
    fn sign(&self, payload: &[u8]) -> Result<Vec<u8>, SignerError> {
        self.1.sign(self.signature_scheme(), payload, &self.0).map_err(SignerError::CryptoError)
    }

    fn signature_scheme(&self) -> SignatureScheme {
        SUITE.signature_algorithm()
    }
}

/// Someone with a name and keys, and no group yet.
pub(crate) struct Newcomer {
    provider: OpenMlsRustCrypto,
    signer: SigningKey,
    credential: CredentialWithKey,
}

impl Newcomer {
    pub(crate) fn new(name: &str) -> Result<Self, Error> {
        let provider = OpenMlsRustCrypto::default();
        let pair = provider.crypto().signature_key_gen(SUITE.signature_algorithm());
        let (secret, public) = pair.map_err(broken)?;
        let credential = BasicCredential::new(name.into()).into();
        let credential = CredentialWithKey { credential, signature_key: public.into() };
        Ok(Self { provider, signer: SigningKey::new(secret), credential })
    }

    pub(crate) fn found(self) -> Result<Group, Error> {
        let Self { provider, signer, credential } = self;
        let id = GroupId::from_slice(&provider.rand().random_array::<8>().map_err(broken)?);
        let mls = MlsGroup::new_with_group_id(&provider, &signer, &settings(), id, credential);
        Ok(Group { mls: mls.map_err(broken)?, provider, signer })
    }

    pub(crate) fn key_package(&self, posts_long: bool) -> Result<Vec<u8>, Error> {
        let builder = KeyPackage::builder().key_package_lifetime(lifetime());
        let builder = builder.leaf_node_capabilities(capabilities(posts_long));
        let bundle = builder.build(SUITE, &self.provider, &self.signer, self.credential.clone());
        bytes(&bundle.map_err(broken)?.into_key_package().into())
    }

    /// Refuses a group that has broken the rules for keys, or for names so that one could pass for another.
    pub(crate) fn enter(self, welcome: &[u8]) -> Result<(Group, String), Refusal> {
        let Self { provider, signer, .. } = self;
        let message = MlsMessageIn::tls_deserialize_exact(welcome).map(MlsMessageIn::extract);
        let Ok(MlsMessageBodyIn::Welcome(welcome)) = message else { return Err(Refusal::BadKeys) };
        let staged =
            StagedWelcome::new_from_welcome(&provider, settings().join_config(), welcome, None);
        let staged = staged.map_err(|_| Refusal::BadKeys)?;
        let inviter = name(staged.welcome_sender().map_err(|_| Refusal::BadKeys)?.credential());
        let mls = staged.into_group(&provider).map_err(|_| Refusal::BadKeys)?;
        let group = Group { provider, mls, signer };

        let leaves = group.leaves();
        let is_fit = |(at, leaf): (usize, &super::Leaf)| {
            check_name(&leaf.name).is_ok()
                && !leaves[..at].iter().any(|it| same(&it.name, &leaf.name))
        };
        let keeps_rules = leaves.len() <= MAX_MEMBERS
            && group.has_usable_keys()
            && leaves.iter().enumerate().all(is_fit);
        keeps_rules.then_some((group, inviter)).ok_or(Refusal::BadKeys)
    }
}

fn settings() -> MlsGroupCreateConfig {
    MlsGroupCreateConfig::builder()
        .ciphersuite(SUITE)
        .wire_format_policy(PURE_CIPHERTEXT_WIRE_FORMAT_POLICY)
        .use_ratchet_tree_extension(true)
        .lifetime(lifetime())
        .max_past_epochs(PAST_EPOCHS)
        .sender_ratchet_configuration(SenderRatchetConfiguration::new(BEHIND, AHEAD))
        .build()
}

/// What a changed client could do.
#[cfg(test)]
impl Newcomer {
    /// A key package that is signed as it should be, and whose leaf's key is all zeros.
    pub(crate) fn key_package_with_no_key(&self) -> Vec<u8> {
        use openmls::prelude::tls_codec::{Serialize, VLBytes};
        let field = |bytes: &[u8]| VLBytes::from(bytes).tls_serialize_detached().unwrap();
        let signed = |label: &str, content: &[u8]| {
            let signature = self.signer.sign(&[field(label.as_bytes()), field(content)].concat());
            [content, &field(&signature.unwrap())].concat()
        };
        // The message's header, the package's version and suite, and its init key come before the leaf.
        let (whole, signature) = (self.key_package(false).unwrap(), field(&[0; 64]).len());
        let (start, rest) = whole.split_at(4 + 4 + 33);
        let mut leaf = rest[..rest.len() - 2 * signature - 1].to_vec();
        leaf[1..33].fill(0);
        let package = [&start[4..], &signed("MLS 1.0 LeafNodeTBS", &leaf), &[0]].concat();
        [&start[..4], &signed("MLS 1.0 KeyPackageTBS", &package)].concat()
    }
}

//! A key's codec for parcels.

use std::sync::Arc;

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use hmac::{Hmac, KeyInit, Mac};
use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sha2::Sha256;
use zeroize::Zeroizing;

use super::Codec;
use crate::{
    Key, Parcel, Temperature,
    carrier::Carrier,
    format::{Draft, Scheme},
    wire::Frame,
};

/// Carries [`Parcel`]s on format 2's code, under subkeys that no message uses.
///
/// Equal parcels give equal frames, so put a random byte string into one that must not show that.
///
/// ```
/// use rand_core::SeedableRng;
/// use tamlink_core::{Decoder, Key, Parcel, ParcelCodec};
///
/// let codec = ParcelCodec::new(&Key::generate(&mut rand_chacha::ChaCha20Rng::seed_from_u64(7)));
/// let parcel = Parcel::new(&[1, 2, 3])?;
/// let reading = codec.reader().decode(&[codec.encode(&parcel)], Decoder::Full);
/// assert_eq!(reading.parcel, Some(parcel));
/// # Ok::<(), tamlink_core::ParcelError>(())
/// ```
pub struct ParcelCodec {
    codec: Arc<Codec>,
    id_key: Zeroizing<[u8; 32]>,
}

impl ParcelCodec {
    /// Derives the patterns, masks and subkeys. The key may be of any format.
    pub fn new(key: &Key) -> Self {
        let key = key.for_parcels();
        let codec = Codec { carrier: Carrier::new(&key), scheme: Scheme::for_parcels(&key) };
        Self { codec: Arc::new(codec), id_key: key.derive("id") }
    }

    /// The parcel's frame at `T_enc = 0`. It follows from the bytes alone, and so does its id.
    pub fn encode(&self, parcel: &Parcel) -> Frame {
        self.encode_at(parcel, Temperature::ZERO, &mut Xoshiro256PlusPlus::seed_from_u64(0))
    }

    /// The same frame, with encoding noise from `noise`.
    pub fn encode_at(&self, parcel: &Parcel, t_enc: Temperature, noise: &mut impl Rng) -> Frame {
        let Codec { carrier, scheme } = &*self.codec;
        let Draft { header, body, account } = scheme.write_parcel(carrier, parcel);
        carrier.frame(self.id(parcel), &header, (&account.nonce, &body), t_enc, noise)
    }

    /// The id of the parcel's frames.
    pub fn id(&self, parcel: &Parcel) -> String {
        let mac = Hmac::<Sha256>::new_from_slice(&*self.id_key).expect("HMAC takes any key");
        URL_SAFE_NO_PAD.encode(&mac.chain_update(parcel.bytes()).finalize().into_bytes()[..12])
    }

    /// What reads these frames, alone or in an [`Inbox`](crate::Inbox). A verified reading has its
    /// [`parcel`](crate::Reading::parcel). It is not for encoding messages: nothing reads those.
    pub fn reader(&self) -> &Arc<Codec> {
        &self.codec
    }
}

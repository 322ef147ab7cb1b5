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
    Decoder, Key, Noise, Parcel, Reading, Temperature,
    carrier::Carrier,
    format::{Draft, Effort, Reach, Scheme},
    wire::Frame,
};

/// The squared agreement of one copy at 37% flips, which adds up over copies.
const WORTH_A_SEARCH: f32 = 0.068;

/// Carries [`Parcel`]s on format 2's code, under subkeys that no message uses.
///
/// Equal parcels give equal frames, so put a random byte string into one that must not show that.
///
/// ```
/// use rand_core::SeedableRng;
/// use tamlink_core::{Decoder, Key, Noise, Parcel, ParcelCodec};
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

    /// Reads the sum of one parcel's copies, for a reader who will get more if these are too few.
    /// So the dear searches run only if the sum is about as clean as one copy at 37% flips.
    pub fn read(&self, copies: &[Frame]) -> Reading {
        self.read_sum(copies, false)
    }

    /// The same, with a [`Trace`](crate::Trace).
    pub fn trace(&self, copies: &[Frame]) -> Reading {
        self.read_sum(copies, true)
    }

    fn read_sum(&self, copies: &[Frame], traced: bool) -> Reading {
        let arrivals: Vec<_> = copies.iter().filter_map(|it| self.codec.admit(it)).collect();
        let sum: Vec<_> = arrivals.iter().filter(|it| it.rows() == arrivals[0].rows()).collect();
        if sum.is_empty() {
            return Reading::unreadable(Decoder::Full);
        }
        let read = |reach| self.codec.read(&sum, Effort::new(Decoder::Full, reach), traced);
        let quick = read(Reach::Promising);
        let Noise { flip, erase } = quick.reading.noise;
        let clarity = sum.len() as f32 * (1.0 - 2.0 * flip).max(0.0).powi(2) * (1.0 - erase);
        let is_worth_more = quick.further.is_some() && clarity >= WORTH_A_SEARCH;
        let reading = if is_worth_more { read(Reach::Everything) } else { quick }.reading;
        Reading { copies: copies.len(), ..reading }
    }

    /// What reads these frames, alone or in an [`Inbox`](crate::Inbox). A verified reading has its
    /// [`parcel`](crate::Reading::parcel). It is not for encoding messages: nothing reads those.
    pub fn reader(&self) -> &Arc<Codec> {
        &self.codec
    }
}

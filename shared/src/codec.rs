//! One key's codec, and the sending half of the pipeline.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use rand_chacha::ChaCha20Rng;
use rand_core::{CryptoRng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{
    Decoder, Key, Message, Reading, Temperature,
    codebook::{Codebook, SITES, Symbol},
    format::{
        cipher::Cipher,
        header::{self, Header},
        interleave::Interleaver,
        layout::Layout,
        parity, payload,
    },
    receive::{self, Arrival},
    row::Row,
    wire::Frame,
};

/// Everything that one key derives. Build it once, and share it between threads.
pub struct Codec {
    pub(crate) codebook: Codebook,
    pub(crate) cipher: Cipher,
    pub(crate) interleaver: Interleaver,
    pub(crate) header_masks: [Row; header::ROWS],
}

impl Codec {
    /// Derives the patterns, masks and subkeys.
    pub fn new(key: &Key) -> Self {
        let stream = |purpose: &str| ChaCha20Rng::from_seed(*key.derive(purpose));
        let codebook = Codebook::random(&mut stream("patterns"));
        let cipher = Cipher::new(key);
        let mut header_masks = [Row::default(); header::ROWS];
        codebook.fill_masks(&mut header_masks, &mut cipher.mask_stream(&[]));
        Self {
            codebook,
            cipher,
            interleaver: Interleaver::new(&mut stream("interleaver")),
            header_masks,
        }
    }

    /// Makes the message's frame. To resend the message, send this same frame again.
    ///
    /// `rng` gives the nonce, so it must never repeat under one key.
    pub fn encode(&self, message: &Message, t_enc: Temperature, rng: &mut impl CryptoRng) -> Frame {
        let mut id = [0; 12];
        rng.fill_bytes(&mut id);
        let nonce = std::array::from_fn(|_| Symbol::random(rng));
        let payload = payload::write(message);
        let header = Header { nonce, payload_len: payload.len(), t_enc };

        let body = self.seal(&header, payload);
        // The encoding noise guards no secret, so it comes from a faster generator.
        let rows = self.rows(&header, &body, &mut Xoshiro256PlusPlus::from_rng(rng));
        Frame {
            id: URL_SAFE_NO_PAD.encode(id),
            len: rows.len() * SITES,
            bits: self.interleaver.interleave(&rows),
            erased: None,
        }
    }

    /// Reads the copies of one frame: all added up and, if that fails, each alone.
    ///
    /// Their ids are ignored. For a stream of frames from many messages, use [`Inbox`].
    ///
    /// [`Inbox`]: crate::Inbox
    pub fn decode(&self, copies: &[Frame], decoder: Decoder) -> Reading {
        let arrivals: Vec<Arrival> =
            copies.iter().filter_map(|frame| Arrival::new(self, frame)).collect();
        Reading { copies: copies.len(), ..receive::read_every_way(self, &arrivals, decoder) }
    }

    /// A frame's rows with the interleaving undone, and still masked: the most that an
    /// eavesdropper could hope to work from. Empty if its length is not that of a message.
    pub fn masked_rows(&self, frame: &Frame) -> Vec<[i8; SITES]> {
        let Some(arrival) = Arrival::new(self, frame) else { return Vec::new() };
        let cues = (0..arrival.layout.rows()).map(|row| arrival.cue(row));
        cues.map(|cue| std::array::from_fn(|site| cue.get(site))).collect()
    }

    /// Encrypts the payload, and appends the tag and the parity.
    fn seal(&self, header: &Header, mut body: Vec<Symbol>) -> Vec<Symbol> {
        for (symbol, pad) in body.iter_mut().zip(self.cipher.keystream(&header.nonce)) {
            *symbol = *symbol + pad;
        }
        body.extend(self.cipher.tag(header, &body));
        for block in (Layout { payload_len: header.payload_len }).blocks() {
            body.extend(parity::encode(&body[block.data], block.parity.len()));
        }
        body
    }

    fn rows(&self, header: &Header, body: &[Symbol], noise: &mut Xoshiro256PlusPlus) -> Vec<Row> {
        let mut rows = self.header_masks.to_vec();
        rows.resize(header::ROWS + body.len(), Row::default());
        let (header_rows, body_rows) = rows.split_at_mut(header::ROWS);
        self.codebook.fill_masks(body_rows, &mut self.cipher.mask_stream(&header.nonce));

        // A burst erases the same sites of every row, so the second header has its halves swapped.
        let first = header.symbols().map(|symbol| self.codebook.majority(symbol));
        for (row, mixture) in
            header_rows.iter_mut().zip(first.into_iter().chain(first.map(Row::swap_halves)))
        {
            *row = row.times(mixture);
        }
        let thresholds = header.t_enc.flip_thresholds();
        for (row, &symbol) in body_rows.iter_mut().zip(body) {
            *row = row.times(self.codebook.noisy_mixture(symbol, thresholds, noise));
        }
        rows
    }
}

//! A VTU file's arrays: blocks that are compressed each by itself, so that threads can share them, and then base64.

use std::io::{self, Cursor, Write};

use base64::Engine;
use base64::write::EncoderStringWriter;
use fdeflate::StoredOnlyCompressor;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use quick_xml::se::{QuoteLevel, Serializer};
use serde::Serialize;
use vtkio::xml::{Data, DataArray, ScalarType};

/// A part of an array, as a zlib stream.
pub struct Block {
    /// The length before compression.
    length: usize,
    stream: Vec<u8>,
}

impl Block {
    /// For what is encoded once and written often.
    pub fn small(bytes: &[u8]) -> io::Result<Self> {
        Self::compressed(bytes, Compression::new(3))
    }

    /// For a field. The digits of a flow are mostly noise, on which zlib spends the most and gains nothing, so a block
    /// is only stored unless much of it repeats.
    pub fn quick(bytes: &[u8]) -> io::Result<Self> {
        if mostly_repeats(bytes) { Self::compressed(bytes, Compression::fast()) } else { Self::stored(bytes) }
    }

    fn stored(bytes: &[u8]) -> io::Result<Self> {
        let room = Vec::with_capacity(StoredOnlyCompressor::<()>::compressed_size(bytes.len()));
        let mut encoder = StoredOnlyCompressor::new(Cursor::new(room))?;
        encoder.write_data(bytes)?;
        Ok(Self { length: bytes.len(), stream: encoder.finish()?.into_inner() })
    }

    fn compressed(bytes: &[u8], level: Compression) -> io::Result<Self> {
        let mut encoder = ZlibEncoder::new(Vec::new(), level);
        encoder.write_all(bytes)?;
        Ok(Self { length: bytes.len(), stream: encoder.finish()? })
    }
}

/// Whether most words of eight bytes have been seen shortly before.
fn mostly_repeats(bytes: &[u8]) -> bool {
    const SLOT_BITS: u32 = 12;
    /// 2^64 over the golden ratio, for Fibonacci hashing.
    const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;
    let words = bytes.as_chunks().0;
    let mut seen = [0; 1 << SLOT_BITS];
    let mut repeats = 0;
    for word in words.iter().copied().map(u64::from_le_bytes) {
        let slot = (word.wrapping_mul(MIXER) >> (u64::BITS - SLOT_BITS)) as usize;
        repeats += usize::from(seen[slot] == word);
        seen[slot] = word;
    }
    2 * repeats > words.len()
}

fn base64() -> impl Engine {
    cfg_select! {
        any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon")) => {
            base64::engine::Simd::standard(base64::engine::general_purpose::PAD)
        }
        _ => { base64::engine::general_purpose::STANDARD }
    }
}

pub struct Array {
    pub name: String,
    pub scalar_type: ScalarType,
    pub components: usize,
    /// All but the last have the same length.
    pub blocks: Vec<Block>,
}

impl Array {
    /// VTK's table of the blocks.
    fn header(&self) -> Vec<u8> {
        let length = |block: Option<&Block>| block.map_or(0, |block| block.length);
        let counts = [self.blocks.len(), length(self.blocks.first()), length(self.blocks.last())];
        let sizes = self.blocks.iter().map(|block| block.stream.len());
        counts.into_iter().chain(sizes).flat_map(|count| (count as u64).to_le_bytes()).collect()
    }

    fn encode(self) -> io::Result<DataArray> {
        let engine = base64();
        // Readers expect the header to be padded by itself.
        let mut text = engine.encode(self.header());
        let bytes: usize = self.blocks.iter().map(|block| block.stream.len()).sum();
        text.reserve_exact(4 * bytes.div_ceil(3));
        let mut encoder = EncoderStringWriter::from_consumer(text, &engine);
        self.blocks.into_iter().try_for_each(|block| encoder.write_all(&block.stream))?;
        Ok(DataArray {
            name: self.name,
            scalar_type: self.scalar_type,
            num_comp: self.components as u32,
            data: vec![Data::Data(encoder.into_inner())],
            ..DataArray::default()
        })
    }

    /// Writes the array's XML element.
    pub fn write(self, file: &mut impl Write) -> io::Result<()> {
        let array = self.encode()?;
        // VTK takes the first `>` for the end of the tag, even within quotes.
        let escapes = if array.name.contains('>') { QuoteLevel::Partial } else { QuoteLevel::Minimal };
        // vtkio's own writer overlooks a short write, and its search for characters to escape is slow on base64.
        let element = std::fmt::from_fn(|text| {
            let mut serializer = Serializer::new(text);
            serializer.set_quote_level(escapes);
            array.serialize(serializer).map_err(|_| std::fmt::Error)
        });
        writeln!(file, "{element}")
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn a_quick_block_stores_noise_and_compresses_plateaus() {
        let mut random = fastrand::Rng::with_seed(1);
        let noise: Vec<f32> = (0..20_000).map(|_| 1.0 + 1e-3 * random.f32()).collect();
        let plateaus: Vec<f32> = noise.iter().take(200).flat_map(|&value| [value; 100]).collect();
        for (values, sizes) in [(noise, 80_000..80_100), (plateaus, 1..4_000)] {
            let bytes: &[u8] = bytemuck::cast_slice(&values);
            let block = Block::quick(bytes).unwrap();
            assert!(sizes.contains(&block.stream.len()), "{} bytes", block.stream.len());
            let mut unpacked = Vec::new();
            flate2::read::ZlibDecoder::new(&block.stream[..]).read_to_end(&mut unpacked).unwrap();
            assert!(unpacked == bytes);
        }
    }
}

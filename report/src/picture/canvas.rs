//! A grid of pixels to draw on. The pictures use a few flat colours, which makes their PNG files small.

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, RasterizedChar, get_raster, get_raster_width};

use super::palette::{Colour, GREY, INK, PAPER};
use crate::error::{Error, Result};

/// The room for one letter, and for one line of text, in pixels.
pub(super) const LETTER_WIDTH: usize = get_raster_width(FontWeight::Regular, RasterHeight::Size16);
pub(super) const LINE_HEIGHT: usize = 18;

/// The edges of letters are smoothed with only this many shades, so that a picture keeps a small palette.
const INK_SHADES: u8 = 4;

/// The side of a legend's coloured square, with its frame, in pixels.
const SWATCH: usize = 13;

/// A PNG with at most this many colours can store two pixels in each byte.
const SMALL_PALETTE: usize = 16;

/// A width and a height, in pixels.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    pub width: usize,
    pub height: usize,
}

/// Pixels, with x counted from the left and y from the top. Whatever is drawn outside them is dropped.
pub(crate) struct Canvas {
    size: Size,
    pixels: Vec<Colour>,
}

impl Canvas {
    pub(super) fn new(size: Size) -> Self {
        Self { size, pixels: vec![PAPER; size.width * size.height] }
    }

    pub(crate) fn size(&self) -> Size {
        self.size
    }

    pub(super) fn dot(&mut self, x: usize, y: usize, colour: Colour) {
        if x < self.size.width && y < self.size.height {
            self.pixels[y * self.size.width + x] = colour;
        }
    }

    pub(super) fn rectangle(&mut self, left: usize, top: usize, width: usize, height: usize, colour: Colour) {
        for y in top..top + height {
            for x in left..left + width {
                self.dot(x, y, colour);
            }
        }
    }

    /// Writes one line of text. The font has only ASCII, and any other character becomes a question mark.
    pub(super) fn text(&mut self, left: usize, top: usize, text: &str) {
        let glyph = |character| get_raster(character, FontWeight::Regular, RasterHeight::Size16);
        let glyphs = text.chars().filter_map(|character| glyph(character).or(glyph('?')));
        for (column, glyph) in glyphs.take(self.size.width / LETTER_WIDTH).enumerate() {
            self.letter(left + column * LETTER_WIDTH, top, &glyph);
        }
    }

    fn letter(&mut self, left: usize, top: usize, glyph: &RasterizedChar) {
        const COVERAGE_STEP: u8 = u8::MAX / (INK_SHADES + 1) + 1;
        const GREY_STEP: u8 = (PAPER[0] - INK[0]) / INK_SHADES;
        for (y, row) in glyph.rows().enumerate() {
            for (x, coverage) in row.iter().enumerate() {
                let shade = coverage / COVERAGE_STEP;
                if shade > 0 {
                    self.dot(left + x, top + y, [PAPER[0] - shade * GREY_STEP; 3]);
                }
            }
        }
    }

    pub(super) fn centred_text(&mut self, centre: usize, top: usize, text: &str) {
        self.text(centre.saturating_sub(text.len() * LETTER_WIDTH / 2), top, text);
    }

    /// Draws a row of coloured squares, each followed by its meaning.
    pub(super) fn legend(&mut self, mut left: usize, top: usize, entries: &[(Colour, &str)]) {
        for &(colour, meaning) in entries {
            self.rectangle(left, top + 1, SWATCH, SWATCH, GREY);
            self.rectangle(left + 1, top + 2, SWATCH - 2, SWATCH - 2, colour);
            let text_left = left + SWATCH + 4;
            self.text(text_left, top, meaning);
            left = text_left + meaning.len() * LETTER_WIDTH + SWATCH;
        }
    }

    pub(crate) fn to_png(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size.width as u32, self.size.height as u32);
        let data = match self.with_small_palette() {
            Some(Indexed { palette, indexes }) => {
                encoder.set_color(png::ColorType::Indexed);
                encoder.set_depth(png::BitDepth::Four);
                encoder.set_palette(palette.concat());
                encoder.set_filter(png::Filter::NoFilter);
                indexes.chunks(self.size.width).flat_map(two_to_a_byte).collect()
            }
            None => {
                encoder.set_color(png::ColorType::Rgb);
                self.pixels.concat()
            }
        };
        let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(&data));
        written.map_err(|error| Error::Png(error.into()))?;
        Ok(bytes)
    }

    /// The pixels as indexes into a palette, unless they have too many colours.
    fn with_small_palette(&self) -> Option<Indexed> {
        let mut palette: Vec<Colour> = Vec::new();
        let mut indexes = Vec::with_capacity(self.pixels.len());
        for alike in self.pixels.chunk_by(|a, b| a == b) {
            let index = palette.iter().position(|&colour| colour == alike[0]).unwrap_or(palette.len());
            if index == SMALL_PALETTE {
                return None;
            }
            if index == palette.len() {
                palette.push(alike[0]);
            }
            indexes.resize(indexes.len() + alike.len(), index as u8);
        }
        Some(Indexed { palette, indexes })
    }
}

/// A picture's colours in the order of their first use, and the index of each pixel's colour.
struct Indexed {
    palette: Vec<Colour>,
    indexes: Vec<u8>,
}

/// Packs one row of four-bit indexes as PNG wants it, with the left pixel in the high bits.
fn two_to_a_byte(row: &[u8]) -> impl Iterator<Item = u8> {
    row.chunks(2).map(|pair| pair[0] << 4 | pair.get(1).unwrap_or(&0))
}

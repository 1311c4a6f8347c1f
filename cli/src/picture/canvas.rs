//! Pixels in a few flat colours, which make small PNG files.

use std::collections::HashMap;

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

pub(super) type Colour = [u8; 3];

pub(super) const INK: Colour = [0x1A; 3];
pub(super) const PAPER: Colour = [0xFF; 3];
pub(super) const LETTER: usize = get_raster_width(FontWeight::Regular, RasterHeight::Size16);
pub(super) const LINE: usize = 18;

pub(crate) struct Canvas {
    width: usize,
    pixels: Vec<Colour>,
}

impl Canvas {
    pub(super) fn new(width: usize, height: usize) -> Self {
        Self { width, pixels: vec![PAPER; width * height] }
    }

    pub(crate) fn size(&self) -> (usize, usize) {
        (self.width, self.pixels.len() / self.width)
    }

    pub(super) fn dot(&mut self, x: usize, y: usize, colour: Colour) {
        if let Some(pixel) =
            self.pixels.get_mut(y.saturating_mul(self.width).saturating_add(x)).filter(|_| x < self.width)
        {
            *pixel = colour;
        }
    }

    pub(super) fn rectangle(&mut self, x: usize, y: usize, width: usize, height: usize, colour: Colour) {
        (y..y + height).for_each(|y| (x..x + width).for_each(|x| self.dot(x, y, colour)));
    }

    /// Writes `text` with its top left corner at `x` and `y`.
    pub(super) fn text(&mut self, x: usize, y: usize, text: &str) {
        let glyph = |c| get_raster(c, FontWeight::Regular, RasterHeight::Size16);
        for (at, glyph) in
            text.chars().filter_map(|c| glyph(c).or(glyph('?'))).take(self.width / LETTER).enumerate()
        {
            for (down, row) in glyph.rows().enumerate() {
                for (across, ink) in row.iter().map(|ink| ink / 52).enumerate().filter(|(_, ink)| *ink > 0) {
                    self.dot(x + at * LETTER + across, y + down, [0xFF - ink * ((0xFF - INK[0]) / 4); 3]);
                }
            }
        }
    }

    pub(super) fn centred(&mut self, x: usize, y: usize, text: &str) {
        self.text(x.saturating_sub(text.len() * LETTER / 2), y, text);
    }

    /// A row of swatches and their meanings.
    pub(super) fn legend(&mut self, mut x: usize, y: usize, entries: &[(Colour, &str)]) {
        for &(colour, meaning) in entries {
            self.rectangle(x, y + 1, 13, 13, super::GREY);
            self.rectangle(x + 1, y + 2, 11, 11, colour);
            self.text(x + 17, y, meaning);
            x += 30 + meaning.len() * LETTER;
        }
    }

    pub(crate) fn png(&self) -> std::io::Result<Vec<u8>> {
        let mut palette: HashMap<Colour, usize> = HashMap::new();
        let mut indexes = Vec::with_capacity(self.pixels.len());
        for run in self.pixels.chunk_by(|a, b| a == b) {
            let next = palette.len();
            indexes.resize(indexes.len() + run.len(), *palette.entry(run[0]).or_insert(next) as u8);
        }
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.size().1 as u32);
        let mut colours: Vec<(Colour, usize)> = palette.into_iter().collect();
        colours.sort_by_key(|colour| colour.1);
        let data = if colours.len() <= 16 {
            encoder.set_color(png::ColorType::Indexed);
            encoder.set_depth(png::BitDepth::Four);
            encoder.set_palette(colours.into_iter().flat_map(|colour| colour.0).collect::<Vec<u8>>());
            encoder.set_filter(png::Filter::NoFilter);
            indexes
                .chunks(self.width)
                .flat_map(|row| row.chunks(2).map(|pair| pair[0] << 4 | pair.get(1).unwrap_or(&0)))
                .collect()
        } else {
            encoder.set_color(png::ColorType::Rgb);
            self.pixels.concat()
        };
        encoder.write_header()?.write_image_data(&data)?;
        Ok(bytes)
    }
}

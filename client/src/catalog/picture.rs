//! Pictures, and small copies of them.

use std::io::Cursor;
use std::sync::Arc;

use image::codecs::jpeg::JpegEncoder;
use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader, Limits};

/// The largest file of a picture.
pub(super) const MAX_PICTURE_BYTES: u64 = 16 << 20;
/// An SVG is served as it is, also to tiles.
const MAX_SVG_BYTES: usize = 512 << 10;
/// A small file can claim a huge picture. This bounds what decoding may take.
const MAX_DECODED_BYTES: u64 = 256 << 20;
const JPEG_QUALITY: u8 = 85;

/// How large a copy is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Size {
    /// At most 320 pixels a side, for a tile on a dense screen.
    Small,
    /// At most 800.
    Large,
}

/// A picture to send to a browser. An SVG may hold script, so it must be sent with a policy that runs none.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Picture {
    /// Such as `image/png`.
    pub media_type: &'static str,
    /// Its bytes.
    pub bytes: Arc<[u8]>,
}

/// The ending that fits the bytes, whatever their file is called.
pub(super) fn ending(bytes: &[u8]) -> Result<&'static str, String> {
    let is_svg = || {
        std::str::from_utf8(bytes).is_ok_and(|it| {
            it.trim_start_matches(['\u{feff}', ' ', '\n', '\r', '\t']).starts_with('<') && it.contains("<svg")
        })
    };
    match image::guess_format(bytes) {
        Ok(ImageFormat::Png) => Ok("png"),
        Ok(ImageFormat::Jpeg) => Ok("jpg"),
        Ok(ImageFormat::WebP) => Ok("webp"),
        Ok(ImageFormat::Gif) => Ok("gif"),
        _ if !is_svg() => Err("it is no PNG, JPEG, WebP, GIF or SVG".into()),
        _ if bytes.len() > MAX_SVG_BYTES => Err(format!("an SVG may have at most {} KiB", MAX_SVG_BYTES >> 10)),
        _ => Ok("svg"),
    }
}

impl Picture {
    /// A drawing.
    pub fn svg(text: impl Into<Vec<u8>>) -> Self {
        Self { media_type: "image/svg+xml", bytes: text.into().into() }
    }

    /// Pixels are decoded and encoded anew, so nothing else of their file reaches a browser. An animation gives its first frame.
    pub(super) fn copy_of(bytes: Vec<u8>, size: Size) -> Result<Self, String> {
        if ending(&bytes)? == "svg" {
            return Ok(Self::svg(bytes));
        }
        Self::scaled(&bytes, if size == Size::Small { 320 } else { 800 }).map_err(|cause| cause.to_string())
    }

    fn scaled(bytes: &[u8], side: u32) -> image::ImageResult<Self> {
        let (mut reader, mut limits) = (ImageReader::new(Cursor::new(bytes)).with_guessed_format()?, Limits::default());
        limits.max_alloc = Some(MAX_DECODED_BYTES);
        reader.limits(limits.clone());
        let mut decoder = reader.into_decoder()?;
        limits.reserve(decoder.total_bytes())?;
        let orientation = decoder.orientation()?;
        let mut image = DynamicImage::from_decoder(decoder)?;
        if image.width().max(image.height()) > side {
            image = image.thumbnail(side, side);
        }
        image.apply_orientation(orientation);
        let mut copy = Cursor::new(Vec::new());
        let media_type = if image.color().has_alpha() {
            image.into_rgba8().write_to(&mut copy, ImageFormat::Png).map(|()| "image/png")?
        } else {
            image
                .into_rgb8()
                .write_with_encoder(JpegEncoder::new_with_quality(&mut copy, JPEG_QUALITY))
                .map(|()| "image/jpeg")?
        };
        Ok(Self { media_type, bytes: copy.into_inner().into() })
    }
}

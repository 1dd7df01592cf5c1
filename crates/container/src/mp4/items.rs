//! Tags and cover art, as the item list that iTunes introduced.

use super::boxes::{self, Builder, Kind};
use crate::tags::{Gather, MAX_ENTRIES, MAX_VALUES, genre_name, text};
use crate::{Fields, Metadata};

// What a `data` box holds.
const BINARY: u32 = 0;
const UTF8: u32 = 1;
const UTF16: u32 = 2;
const JPEG: u32 = 13;
const PNG: u32 = 14;
const INTEGER: u32 = 21;

/// How an item stores its value.
#[derive(Clone, Copy)]
enum Form {
    Text,
    /// A number of this many bytes.
    Number(usize),
    /// A position and a total, as in "3/12", in this many bytes.
    Position(usize),
}

/// Keys with an item of their own. Any other becomes a free-form item.
const ITEMS: [(&str, &Kind, Form); 23] = [
    ("title", b"\xa9nam", Form::Text),
    ("artist", b"\xa9ART", Form::Text),
    ("album", b"\xa9alb", Form::Text),
    ("album_artist", b"aART", Form::Text),
    ("composer", b"\xa9wrt", Form::Text),
    ("genre", b"\xa9gen", Form::Text),
    ("date", b"\xa9day", Form::Text),
    ("comment", b"\xa9cmt", Form::Text),
    ("description", b"desc", Form::Text),
    ("lyrics", b"\xa9lyr", Form::Text),
    ("grouping", b"\xa9grp", Form::Text),
    ("copyright", b"cprt", Form::Text),
    ("encoder", b"\xa9too", Form::Text),
    ("sort_title", b"sonm", Form::Text),
    ("sort_artist", b"soar", Form::Text),
    ("sort_album", b"soal", Form::Text),
    ("sort_album_artist", b"soaa", Form::Text),
    ("sort_composer", b"soco", Form::Text),
    ("track", b"trkn", Form::Position(8)),
    ("disc", b"disk", Form::Position(6)),
    ("bpm", b"tmpo", Form::Number(2)),
    ("compilation", b"cpil", Form::Number(1)),
    ("media_type", b"stik", Form::Number(1)),
];

/// Reads all items that make sense and passes over the rest.
pub fn read(moov: &[u8]) -> Metadata {
    let metas = boxes::all(moov, b"udta").chain([moov]).flat_map(|parent| boxes::all(parent, b"meta"));
    // In MP4 the `meta` box starts with a version; in QuickTime it does not.
    let lists = metas.filter_map(|meta| boxes::find(meta.strip_prefix(&[0; 4]).unwrap_or(meta), &[b"ilst"]));
    let mut metadata = Metadata::default();
    for (kind, item) in lists.flat_map(boxes::children).take(MAX_ENTRIES) {
        for data in boxes::all(item, b"data").take(MAX_VALUES) {
            read_value(&kind, item, data, &mut metadata);
        }
    }
    metadata
}

fn read_value(kind: &Kind, item: &[u8], data: &[u8], metadata: &mut Metadata) -> Option<()> {
    let (content, value) = (Fields::new(data).u32().ok()?, data.get(8..)?);
    let as_text = || match content {
        UTF8 => Some(text::guess(value)),
        UTF16 => Some(text::utf16(value)),
        // Some writers leave the type of a text unstated.
        BINARY => {
            str::from_utf8(value).ok().filter(|text| !text.contains(char::is_control)).map(String::from)
        }
        _ => None,
    };
    let number = |bytes: &[u8]| Fields::new(bytes).uint(bytes.len().min(8)).ok();
    match kind {
        b"covr" => metadata.offer_cover(value, false),
        b"gnre" => metadata.add_tag("genre", genre_name(number(value)?.checked_sub(1)?)?),
        b"----" => metadata.add_tag(&text::guess(boxes::find(item, &[b"name"])?.get(4..)?), &as_text()?),
        _ => {
            let &(key, _, form) = ITEMS.iter().find(|(_, known, _)| *known == kind)?;
            let value = match form {
                Form::Text => as_text()?,
                Form::Number(_) => number(value)?.to_string(),
                Form::Position(_) => match (number(value.get(2..4)?)?, number(value.get(4..6)?)?) {
                    (position, 0) => position.to_string(),
                    (position, total) => format!("{position}/{total}"),
                },
            };
            metadata.add_tag(key, &value);
        }
    }
    Some(())
}

/// The content type and bytes of `value` in an item of its own; `None` if it does not have the item's form.
fn encode(value: &str, form: Form) -> Option<(u32, Vec<u8>)> {
    let number = |text: &str| text.trim().parse::<u16>().ok().map(u16::to_be_bytes);
    match form {
        Form::Text => Some((UTF8, value.into())),
        Form::Number(width) => Some((INTEGER, number(value)?.strip_prefix(&[0][..2 - width])?.into())),
        Form::Position(size) => {
            let (position, total) = value.split_once('/').unwrap_or((value, "0"));
            Some((BINARY, [[0; 2], number(position)?, number(total)?, [0; 2]].as_flattened()[..size].into()))
        }
    }
}

/// Writes the `meta` box.
pub fn write<'a>(out: &'a mut Builder, metadata: &Metadata) -> &'a mut Builder {
    fn data<'a>(item: &'a mut Builder, content: u32, value: &[u8]) -> &'a mut Builder {
        item.open(b"data", |data| data.words([content, 0]).raw(value))
    }
    out.open(b"meta", |meta| {
        meta.words([0]).open(b"hdlr", |hdlr| hdlr.words([0, 0]).raw(b"mdirappl").raw(&[0; 9]));
        meta.open(b"ilst", |ilst| {
            for (key, value) in metadata.tags() {
                let known = ITEMS.iter().find(|(known, ..)| *known == key);
                match known.and_then(|&(_, kind, form)| Some((kind, encode(value, form)?))) {
                    Some((kind, (content, bytes))) => ilst.open(kind, |item| data(item, content, &bytes)),
                    None => ilst.open(b"----", |item| {
                        item.open(b"mean", |mean| mean.words([0]).raw(b"com.apple.iTunes"));
                        item.open(b"name", |name| name.words([0]).raw(key.as_bytes()));
                        data(item, UTF8, value.as_bytes())
                    }),
                };
            }
            if let Some(cover) = metadata.cover() {
                let content = if cover.media_type() == "image/png" { PNG } else { JPEG };
                ilst.open(b"covr", |item| data(item, content, cover.data()));
            }
            ilst
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_of_no_stated_type_is_read_if_it_is_text() {
        for (value, expected) in [(&b"calm"[..], Some("calm")), (b"\0\x01", None)] {
            let mut item = Builder::default();
            item.open(b"name", |name| name.words([0]).raw(b"Mood"));
            let mut metadata = Metadata::default();
            read_value(b"----", &item.bytes, &[&[0; 8], value].concat(), &mut metadata);
            assert_eq!(metadata.tag("Mood"), expected);
        }
    }
}

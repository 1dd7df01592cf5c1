//! Line plots as SVG.

use std::fmt::Write;
use std::ops::Range;

const WIDTH: f32 = 330.0;
const HEIGHT: f32 = 130.0;
/// Room for the labels: left, top, right and bottom.
const MARGIN: [f32; 4] = [44.0, 26.0, 18.0, 40.0];

/// What all panels of a figure share.
pub struct Axes {
    pub x: Range<f32>,
    pub x_step: f32,
    pub x_label: &'static str,
    /// In dB.
    pub y: Range<f32>,
    /// Where dashed lines run down the plot.
    pub guides: Vec<f32>,
}

impl Axes {
    /// Panels side by side, each with a title and levels at equal steps across `x`.
    pub fn figure(&self, panels: &[(&str, Vec<f32>)]) -> Result<String, std::fmt::Error> {
        let (outer_width, height) = (MARGIN[0] + WIDTH + MARGIN[2], MARGIN[1] + HEIGHT + MARGIN[3]);
        let width = outer_width * panels.len() as f32;
        let mut svg = String::new();
        writeln!(
            svg,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif" font-size="11">"#
        )?;
        writeln!(svg, r#"<rect width="{width}" height="{height}" fill="white"/>"#)?;
        for (index, (title, levels)) in panels.iter().enumerate() {
            writeln!(
                svg,
                r#"<g transform="translate({} {})">"#,
                MARGIN[0] + outer_width * index as f32,
                MARGIN[1]
            )?;
            writeln!(svg, r#"<text y="-9" font-size="13">{title}</text>"#)?;
            self.draw_frame(&mut svg)?;
            self.draw_levels(&mut svg, levels)?;
            writeln!(svg, "</g>")?;
        }
        writeln!(svg, "</svg>")?;
        Ok(svg)
    }

    fn across(&self, x: f32) -> f32 {
        (WIDTH * (x - self.x.start) / (self.x.end - self.x.start)).round()
    }

    fn down(&self, level: f32) -> f32 {
        (HEIGHT * (self.y.end - level.clamp(self.y.start, self.y.end)) / (self.y.end - self.y.start)).round()
    }

    fn draw_frame(&self, svg: &mut String) -> std::fmt::Result {
        writeln!(svg, r#"<rect width="{WIDTH}" height="{HEIGHT}" fill="none" stroke="gray"/>"#)?;
        for &guide in &self.guides {
            writeln!(
                svg,
                r#"<path d="M{} 0v{HEIGHT}" stroke="silver" stroke-dasharray="2"/>"#,
                self.across(guide)
            )?;
        }
        let first = (self.x.start / self.x_step).ceil() as i32;
        for x in (first..).map(|step| step as f32 * self.x_step).take_while(|&x| x <= self.x.end) {
            writeln!(
                svg,
                r#"<text x="{}" y="{}" text-anchor="middle">{x}</text>"#,
                self.across(x),
                HEIGHT + 14.0
            )?;
        }
        writeln!(
            svg,
            r#"<text x="{}" y="{}" text-anchor="middle">{}</text>"#,
            WIDTH / 2.0,
            HEIGHT + 30.0,
            self.x_label
        )?;
        for level in [0.0, self.y.start / 2.0, self.y.start] {
            writeln!(
                svg,
                r#"<text x="-3" y="{}" text-anchor="end" font-size="10">{level} dB</text>"#,
                self.down(level) + 4.0
            )?;
        }
        Ok(())
    }

    /// Each column shows the highest of its levels, so that no pulse or partial is lost.
    fn draw_levels(&self, svg: &mut String, levels: &[f32]) -> std::fmt::Result {
        let columns = WIDTH as usize;
        write!(svg, r#"<polyline fill="none" stroke="steelblue" points=""#)?;
        for column in 0..columns {
            let covered = &levels[column * levels.len() / columns..(column + 1) * levels.len() / columns];
            write!(svg, "{column},{} ", self.down(covered.iter().copied().fold(f32::MIN, f32::max)))?;
        }
        writeln!(svg, r#""/>"#)
    }
}

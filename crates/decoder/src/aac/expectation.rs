//! Tells a stream that changes from a damaged frame that happens to parse.
//!
//! What contradicts the config or the frames before is believed at the start, and later only when it comes twice.

use aacord_bitstream::aac::{BandCoding, Block, Element, ProgramConfig};
use aacord_bitstream::config::AacStreamConfig;
use aacord_bitstream::{Error, Result, ensure};

use super::routing::Routing;

pub struct Expectation {
    /// What the stream says about its elements, in its config or its latest program.
    declared: Routing,
    program: Option<ProgramConfig>,
    has_started: bool,
    /// The routing that the last frame would have needed.
    other_routing: Option<Routing>,
    had_unannounced_sbr: bool,
    /// Frames in a row with data after the end of the block. It stays at 2 once it gets there.
    with_trailing_data: u8,
}

/// What must change before a block can be synthesised.
pub struct Changes {
    pub routing: Option<Routing>,
    pub starts_sbr: bool,
}

impl Expectation {
    pub fn new(config: &AacStreamConfig) -> Result<Self> {
        let declared = match (&config.core.program, config.channel_configuration) {
            (Some(program), _) => Routing::of_program(program)?,
            (None, 0) => Routing::default(),
            (None, index) => Routing::of_configuration(index)
                .ok_or_else(|| Error::malformed(format!("channel configuration {index} is reserved")))?,
        };
        Ok(Self {
            declared,
            program: config.core.program.clone(),
            has_started: false,
            other_routing: None,
            had_unannounced_sbr: false,
            with_trailing_data: 0,
        })
    }

    /// The routing before the first frame. Stereo is the best guess for a stream that declares nothing.
    pub fn first_routing(&self) -> Routing {
        let guess = Routing::of_configuration(2).filter(|_| self.declared.slots.is_empty());
        guess.unwrap_or_else(|| self.declared.clone())
    }

    /// Judges a block, after which `rest` remains of its access unit.
    pub fn vet(
        &mut self,
        block: &Block,
        rest: &[u8],
        routing: &Routing,
        sbr_may_start: bool,
    ) -> Result<Changes> {
        let elements = block.elements();
        ensure!(!elements.is_empty(), "a frame holds no audio");
        ensure!(
            !elements.iter().any(has_stray_intensity),
            "intensity stereo is used outside a right channel"
        );
        if self.with_trailing_data < 2 {
            let is_padding = rest.windows(2).all(|pair| pair[0] == pair[1]);
            self.with_trailing_data = if is_padding { 0 } else { self.with_trailing_data + 1 };
        }
        ensure!(self.with_trailing_data != 1 || !self.has_started, "a frame ends before its data does");

        if let Some(program) = block.program.as_ref().filter(|&new| self.program.as_ref() != Some(new)) {
            let routing = Routing::of_program(program)?;
            if routing.assign(elements).is_some() {
                (self.declared, self.program) = (routing, Some(program.clone()));
            }
        }
        let routing = self.change_of_routing(elements, routing)?;
        let has_unannounced_sbr = sbr_may_start && elements.iter().any(|element| element.sbr.is_some());
        let starts_sbr = has_unannounced_sbr && (self.had_unannounced_sbr || !self.has_started);
        (self.has_started, self.had_unannounced_sbr) = (true, has_unannounced_sbr);
        Ok(Changes { routing, starts_sbr })
    }

    /// The tag of the program that is played, if there is one.
    pub fn program_tag(&self) -> Option<u8> {
        self.program.as_ref().map(|program| program.tag)
    }

    fn change_of_routing(&mut self, elements: &[Element], present: &Routing) -> Result<Option<Routing>> {
        let earlier = self.other_routing.take();
        if self.declared.assign(elements).is_some() {
            return Ok((*present != self.declared).then(|| self.declared.clone()));
        }
        if present.assign(elements).is_some() {
            return Ok(None);
        }
        let inferred = Some(Routing::infer(elements)?);
        if self.has_started && earlier != inferred {
            self.other_routing = inferred;
            return Err(Error::malformed("a frame holds other channels than the stream has"));
        }
        Ok(inferred)
    }
}

fn has_stray_intensity(element: &Element) -> bool {
    let first = &element.channels[0];
    first.quantised.window.coded().any(|at| matches!(first.codings[at], BandCoding::Intensity { .. }))
}

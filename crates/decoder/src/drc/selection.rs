//! Which of a stream's DRC sets serve a listener's wish.

use aacord_bitstream::drc::{DrcSet, UniDrcConfig, effect};
use aacord_bitstream::{Error, Result};

use super::Effect;

/// The effects to try in turn, as ISO/IEC 23003-4 recommends.
fn preferences(wanted: Effect) -> [u16; 6] {
    use effect::*;
    match wanted {
        Effect::Night => [NIGHT, GENERAL, NOISY, LIMITED, LOW_LEVEL, DIALOG],
        Effect::Noisy => [NOISY, GENERAL, NIGHT, LIMITED, LOW_LEVEL, DIALOG],
        Effect::Limited => [LIMITED, GENERAL, NIGHT, NOISY, LOW_LEVEL, DIALOG],
        Effect::LowLevel => [LOW_LEVEL, GENERAL, NOISY, NIGHT, LIMITED, DIALOG],
        Effect::Dialog => [DIALOG, GENERAL, NIGHT, NOISY, LIMITED, LOW_LEVEL],
        Effect::General => [GENERAL, NIGHT, NOISY, LIMITED, LOW_LEVEL, DIALOG],
    }
}

/// The sets to apply.
#[derive(Default)]
pub struct Selection<'a> {
    /// The set that gives the effect, after the one that it depends on.
    pub compression: Vec<&'a DrcSet>,
    /// Fading and ducking, which belong to the programme whatever the effect.
    pub mixing: Vec<&'a DrcSet>,
}

/// Chooses for an effect and, if there is one, a target loudness in LKFS.
pub fn select<'a>(config: &'a UniDrcConfig, wanted: Effect, target: Option<f32>) -> Result<Selection<'a>> {
    let is_supported = |set: &&DrcSet| {
        let has_gains = |index| index < config.coefficients.gain_sets.len();
        !set.needs_filters && set.channels.iter().flatten().all(|gains| has_gains(gains.gain_set))
    };
    let with_dependency = |set: &'a DrcSet| {
        let first = match set.depends_on {
            Some(id) => Some(config.sets.iter().find(|other| other.id == id)?),
            None => None,
        };
        Some(first.into_iter().chain([set]).collect::<Vec<_>>()).filter(|sets| sets.iter().all(is_supported))
    };
    let rank = |set: &DrcSet| {
        let place = preferences(wanted).iter().position(|bit| set.effects & bit != 0)?;
        let suits =
            set.targets.as_ref().zip(target).map(|(range, target)| {
                f32::from(*range.start()) < target && target <= f32::from(*range.end())
            });
        let other_effects = (set.effects & !effect::GENERAL).count_ones();
        let rank = (suits == Some(false), place, other_effects, suits.is_none(), std::cmp::Reverse(set.id));
        (!set.is_dependency_only).then_some(rank)
    };
    let mut candidates: Vec<_> = config.sets.iter().filter_map(|set| Some((rank(set)?, set))).collect();
    candidates.sort_by_key(|candidate| candidate.0);
    let compression = candidates.iter().find_map(|candidate| with_dependency(candidate.1));
    if compression.is_none() && !candidates.is_empty() {
        return Err(Error::unsupported(
            "the stream's dynamic range control needs an equaliser, a shape filter or parametric gains; turn it off",
        ));
    }
    let last_with = |bits| config.sets.iter().filter(is_supported).rfind(|set| set.effects & bits != 0);
    let compression = compression.unwrap_or_default();
    let mixing = [effect::FADE, effect::DUCKING].into_iter().filter_map(last_with);
    let mixing = mixing.filter(|set| compression.iter().all(|chosen| chosen.id != set.id)).collect();
    Ok(Selection { compression, mixing })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_effect_for_the_target_wins_and_brings_what_it_depends_on() {
        let set = |id, effects| DrcSet { id, effects, ..DrcSet::default() };
        let sets = vec![
            set(1, effect::NIGHT | effect::NOISY),
            DrcSet { targets: Some(-20..=-10), ..set(2, effect::NIGHT) },
            DrcSet { is_dependency_only: true, ..set(3, effect::GENERAL) },
            DrcSet { depends_on: Some(3), ..set(4, effect::DIALOG) },
            set(5, effect::FADE),
            DrcSet { needs_filters: true, ..set(6, effect::LIMITED) },
        ];
        let mut config = UniDrcConfig { sets, ..UniDrcConfig::default() };
        let ids = |wanted, target| {
            let Selection { compression, mixing } = select(&config, wanted, target).unwrap();
            compression.iter().chain(&mixing).map(|set| set.id).collect::<Vec<_>>()
        };
        assert_eq!(ids(Effect::Night, Some(-16.0)), [2, 5]);
        assert_eq!(ids(Effect::Night, Some(-24.0)), [1, 5]);
        assert_eq!(ids(Effect::LowLevel, None), [1, 5]);
        assert_eq!(ids(Effect::Limited, None), [2, 5]);
        assert_eq!(ids(Effect::Dialog, None), [3, 4, 5]);
        config.sets.drain(..5);
        assert!(select(&config, Effect::Limited, None).is_err());
    }
}

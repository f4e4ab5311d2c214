//! What a chain keeps of its group effects, of which there can be too many to keep every draw.
//!
//! In order: the count of draws, a stride, the sum of each effect, the sum of each row's score for each predictor
//! if those are wanted, and the effects of the first draw and of every stride after it.

use crate::numeric::vector::add_scaled;
use crate::regression::terms::{Block, Predictors};

#[derive(Clone, Copy, Default)]
pub struct Keeping {
    /// The most draws of the effects.
    pub most: usize,
    /// Whether each row's mean scores are wanted.
    pub scores: bool,
}

/// Takes in a draw. The stride doubles whenever more than `most` would be kept.
pub fn keep_effects(
    kept: &mut Vec<f64>,
    effects: &[f64],
    scores: Option<(&[Block], &Predictors)>,
    most: usize,
) {
    let size = effects.len();
    let rows: usize = scores.map_or(0, |(blocks, _)| blocks.iter().map(|block| block.indices.len()).sum());
    let used = scores.map_or(0, |(_, scores)| scores.iter().filter(|scores| !scores.is_empty()).count());
    let head = 2 + size + used * rows;
    if kept.len() < head {
        *kept = vec![0.0; head];
        kept[1] = 1.0;
    }
    add_scaled(&mut kept[2..2 + size], 1.0, effects);
    if let Some((blocks, scores)) = scores {
        for (sums, scores) in kept[2 + size..head].chunks_exact_mut(rows).zip(scores) {
            for (block, range) in Block::ranges(blocks) {
                block.indices.iter().zip(&scores[range]).for_each(|(&i, score)| sums[i] += score);
            }
        }
    }
    let count = (kept.len() - head) / size;
    if kept[0] % kept[1] == 0.0 && count >= most {
        (0..count.div_ceil(2)).for_each(|k| {
            kept.copy_within(head + 2 * k * size..head + (2 * k + 1) * size, head + k * size);
        });
        kept.truncate(head + count.div_ceil(2) * size);
        kept[1] *= 2.0;
    }
    if kept[0] % kept[1] == 0.0 {
        kept.extend_from_slice(effects);
    }
    kept[0] += 1.0;
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_stride_doubles_to_stay_within_the_limit() {
        for (most, expected) in
            [(4, &[4.0, 0.0, 4.0, 8.0][..]), (5, &[4.0, 0.0, 4.0, 8.0]), (2, &[8.0, 0.0, 8.0])]
        {
            let mut kept = Vec::new();
            (0..11).for_each(|draw| super::keep_effects(&mut kept, &[f64::from(draw)], None, most));
            assert_eq!((kept[0], kept[1], kept[2]), (11.0, expected[0], 55.0));
            assert_eq!(kept[3..], expected[1..]);
        }
    }
}

//! Which scans to reflect, so that left and right bones can be matched in one run.

/// What is known of one shape's side.
#[derive(Clone, Copy, Debug)]
pub struct Side {
    /// Whether it is of the other side than the template.
    pub is_opposite: bool,
    /// Whether the user has said which way it is to be matched.
    pub is_fixed: bool,
}

/// The positions of the shapes to reflect: those opposite to the template or, if the template
/// `may_change` sides and is outnumbered, it and its like.
///
/// Shapes that the user has reflected say which side is wanted, unless no other shape is on it.
pub fn choose_reflections(sides: &[Side], may_change: bool) -> Vec<usize> {
    let count = |is_opposite: bool, is_fixed: bool| {
        let is_such = |it: &&Side| (it.is_opposite, it.is_fixed) == (is_opposite, is_fixed);
        sides.iter().filter(is_such).count()
    };
    let (opposite, named) = (count(true, false), count(true, true));
    let is_outnumbered = opposite > count(false, false) || (named > 0 && opposite > 0);
    let changes = may_change && is_outnumbered && count(false, true) == 0;
    let is_wrong = |&at: &usize| !sides[at].is_fixed && sides[at].is_opposite != changes;
    (0..sides.len()).filter(is_wrong).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `s` is of the template's side and `o` opposite; capitals are fixed.
    fn chosen(sides: &str, may_change: bool) -> Vec<usize> {
        let side = |letter: char| Side {
            is_opposite: letter.eq_ignore_ascii_case(&'o'),
            is_fixed: letter.is_uppercase(),
        };
        choose_reflections(&sides.chars().map(side).collect::<Vec<_>>(), may_change)
    }

    #[test]
    fn the_minority_is_reflected_unless_the_template_is_settled() {
        assert_eq!(chosen("sos", true), [1]);
        assert_eq!(chosen("so", true), [1]);
        assert_eq!(chosen("soo", true), [0]);
        assert_eq!(chosen("soo", false), [1, 2]);
    }

    #[test]
    fn the_user_decides_for_the_shapes_named_and_so_chooses_the_side() {
        assert_eq!(chosen("sssOo", true), [0, 1, 2]);
        assert_eq!(chosen("Ssooo", true), [2, 3, 4]);
        assert!(chosen("sssO", true).is_empty() && chosen("SOO", true).is_empty());
    }
}

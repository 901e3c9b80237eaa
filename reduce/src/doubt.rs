//! Why a scan is doubtful.

/// The weightiest reason to doubt a scan's match. The numbers are stored, and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// It fits far worse than scans of its kind do.
    PoorFit = 1,
    /// No two independent matches of it agree.
    PathsDisagree = 2,
    /// A quite different match fits about as well.
    Turn = 3,
    /// Its mirror image fits about as well.
    EitherSide = 4,
    /// Its mirror image fits better, but the user has fixed its side.
    OtherSide = 5,
    /// The scans differ so much in their proportions that its match is rough.
    Stretched = 6,
    /// Most scans of the core are in no round trip that closes, so the model itself is in doubt.
    OpenCycles = 7,
}

impl Doubt {
    /// The reason of this number, if there is one.
    pub fn numbered(number: u32) -> Option<Self> {
        use Doubt::*;
        let all = [
            PoorFit,
            PathsDisagree,
            Turn,
            EitherSide,
            OtherSide,
            Stretched,
            OpenCycles,
        ];
        all.into_iter().find(|&it| it as u32 == number)
    }
}

impl std::fmt::Display for Doubt {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::PoorFit => "the template fits it poorly",
            Self::PathsDisagree => "independent matches of it disagree",
            Self::Turn => "it fits about as well after a turn, as nearly symmetric shapes do",
            Self::EitherSide => "its mirror image fits about as well",
            Self::OtherSide => "it seems to be of the other side than the template",
            Self::Stretched => "its proportions differ much from those of the others",
            Self::OpenCycles => "the matches that the template is made from contradict each other",
        })
    }
}

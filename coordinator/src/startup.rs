//! What the ports serve before there is a coordinator, and if there never is one.

use std::sync::Arc;

use isomush_proto::End;
use tokio::sync::watch;
use tokio::time::timeout;

use crate::Handle;
use crate::handle::LONGEST_WAIT;

/// How far a coordinator has got. The ports answer from the first moment, since listing the inputs
/// may take minutes, and may fail.
#[derive(Clone, Debug, Default)]
pub struct Startup(Arc<watch::Sender<State>>);

#[derive(Clone, Debug, Default)]
pub(crate) enum State {
    #[default]
    Starting,
    Started(Handle),
    Failed(End),
}

impl Startup {
    /// From now on, calls go to this coordinator.
    pub fn succeed(&self, handle: Handle) {
        self.0.send_replace(State::Started(handle));
    }

    /// From now on, workers are told that the run cannot finish.
    pub fn fail(&self, why: String) {
        self.0
            .send_replace(State::Failed(End { failure: Some(why) }));
    }

    pub(crate) fn state(&self) -> State {
        self.0.borrow().clone()
    }

    /// The state, after waiting some seconds for the start to end.
    pub(crate) async fn settled(&self) -> State {
        let mut states = self.0.subscribe();
        let settled = states.wait_for(|state| !matches!(state, State::Starting));
        drop(timeout(LONGEST_WAIT, settled).await);
        self.state()
    }
}

impl From<Handle> for Startup {
    fn from(handle: Handle) -> Self {
        Self(Arc::new(watch::Sender::new(State::Started(handle))))
    }
}

//! The store's guarantees, on a folder, in memory and in a bucket.

mod buckets;
mod disks;
mod mock_s3;
mod settings;

use std::sync::Arc;

use isomush_store::{
    FORMAT, Files, Journal, Key, Location, Manifest, Object, Place, Store, StoreError, encode,
};
use object_store::memory::InMemory;
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt, local::LocalFileSystem};
use tempfile::TempDir;

/// Runs a check on each back end, with a way past the store to the raw objects.
async fn on_every_back_end(check: impl AsyncFn(Store, &dyn ObjectStore)) {
    let memory = Arc::new(InMemory::new());
    check(Store::on(memory.clone(), "/run".parse().unwrap()), &*memory).await;

    let folder = TempDir::new().unwrap();
    std::fs::create_dir(folder.path().join("beside")).unwrap();
    let roundabout = Location::of_path(&folder.path().join("beside/..")).unwrap();
    let store = Store::open(&roundabout, &Files::default()).unwrap();
    check(store, &LocalFileSystem::new_with_prefix(&folder).unwrap()).await;
}

fn manifest(pass: u64) -> Manifest {
    Manifest {
        pass,
        seconds: [("assign".to_owned(), 0.1 + 0.2)].into(),
        ..Manifest::default()
    }
}

#[tokio::test]
async fn a_corrupt_or_missing_object_is_named_and_writing_it_again_mends_it() {
    on_every_back_end(async |store, raw| {
        let object = Object::new(Place::Result(None, "numbers"), encode(&[1.5f32, 2.5]));
        let load = async || store.load::<[f32; 2]>(&object.key).await;
        let message = load().await.unwrap_err().to_string();
        assert!(message.ends_with(&format!("{} is missing", object.key)));

        let mut flipped = object.bytes.to_vec();
        flipped[0] ^= 1;
        raw.put(&Path::from(&*object.key.0), flipped.into())
            .await
            .unwrap();
        assert!(matches!(load().await, Err(StoreError::Damaged { key, .. }) if key == object.key));

        store.put(&object).await.unwrap();
        assert_eq!(load().await.unwrap(), [1.5, 2.5]);
    })
    .await;
}

#[tokio::test]
async fn the_older_writer_is_fenced_for_good() {
    on_every_back_end(async |store, _| {
        let mut older = Journal::open(&store).await.unwrap();
        older.commit(&manifest(1), "older").await.unwrap();
        older.check_ownership().await.unwrap();
        let mut newer = Journal::open(&store).await.unwrap();
        newer.commit(&manifest(2), "newer").await.unwrap();
        for pass in [2, 3] {
            let refused = older.commit(&manifest(pass), "older").await;
            assert!(matches!(refused, Err(StoreError::Fenced(_))));
        }
        assert!(older.check_ownership().await.is_err());
        let latest = Journal::open(&store).await.unwrap().latest().await;
        assert_eq!(latest.unwrap().unwrap().0, manifest(2));
    })
    .await;
}

#[tokio::test]
async fn a_commit_whose_answer_was_lost_is_not_taken_for_a_rival() {
    on_every_back_end(async |store, _| {
        let mut journal = Journal::open(&store).await.unwrap();
        journal.clone().commit(&manifest(1), "me").await.unwrap();
        journal.commit(&manifest(1), "me").await.unwrap();
        assert_eq!(journal.latest().await.unwrap().unwrap().0, manifest(1));
    })
    .await;
}

#[tokio::test]
async fn an_edited_manifest_is_damaged_and_a_newer_format_is_refused() {
    on_every_back_end(async |store, raw| {
        let mut journal = Journal::open(&store).await.unwrap();
        journal.commit(&manifest(1), "me").await.unwrap();
        journal.commit(&manifest(2), "me").await.unwrap();
        let path = Path::from("manifests/00000002.json");
        let bytes = raw.get(&path).await.unwrap().bytes().await.unwrap();
        let edited = String::from_utf8_lossy(&bytes).replace("\"pass\":2", "\"pass\":3");
        raw.put(&path, edited.into()).await.unwrap();
        assert!(matches!(
            journal.latest().await,
            Err(StoreError::DamagedManifest(_))
        ));
        assert_eq!(journal.latest_intact().await.unwrap().0, Some(manifest(1)));

        let future = format!("{{\"format\": {}, \"all else\": \"differs\"}}", FORMAT + 1);
        raw.put(&path, future.into()).await.unwrap();
        let refused = journal.latest_intact().await;
        assert!(matches!(refused, Err(StoreError::NewerFormat { .. })));

        let mut extended = manifest(3);
        extended.requires.push("removed scans".to_owned());
        journal.commit(&extended, "me").await.unwrap();
        let refused = journal.latest().await.unwrap_err().to_string();
        assert!(refused.contains("\"removed scans\", which this isomush does not know"));
    })
    .await;
}

#[tokio::test]
async fn cleaning_up_spares_what_is_needed_current_or_not_ours() {
    on_every_back_end(async |store, raw| {
        let [older_format, spent, needed, current] = [(2, 0), (3, 0), (3, 1), (5, 0)]
            .map(|(pass, slot)| Object::new(Place::TaskOutput { pass, slot }, ""));
        for object in [&older_format, &spent, &needed, &current] {
            store.put(object).await.unwrap();
        }
        let stranger = Key("passes/1-my-notes.txt".to_owned());
        raw.put(&Path::from(&*stranger.0), "mine".into())
            .await
            .unwrap();
        let mut committed = manifest(5);
        committed.shared.push(needed.key.clone());
        committed.kept_passes = 3;
        store.clean_up(&committed).await.unwrap();
        let left = store.list_passes().await.unwrap();
        assert_eq!(left, [older_format.key, needed.key, current.key, stranger]);
    })
    .await;
}

#[cfg(unix)]
#[tokio::test]
async fn a_search_survives_odd_names_loops_and_dangling_links() {
    let folder = TempDir::new().unwrap();
    std::fs::create_dir(folder.path().join("sub")).unwrap();
    std::fs::write(folder.path().join("sub/50% #1.ply"), "abc").unwrap();
    std::os::unix::fs::symlink("..", folder.path().join("sub/up")).unwrap();
    std::os::unix::fs::symlink("nowhere", folder.path().join("gone.ply")).unwrap();
    let files = Files::default();
    let listed = files
        .list(&Location::of_path(folder.path()).unwrap())
        .await
        .unwrap();
    let names: Vec<_> = listed.iter().map(|it| (&*it.relative, it.size)).collect();
    assert_eq!(names, [("gone.ply", 0), ("sub/50% #1.ply", 3)]);
    assert_eq!(files.read(&listed[1].location, 3).await.unwrap(), "abc");
    for (file, limit) in [(&listed[0], 9), (&listed[1], 2)] {
        let refused = files.read(&file.location, limit).await;
        assert!(matches!(refused, Err(StoreError::Unreadable { .. })));
    }
}

//! This module keeps root from locking out the user who runs file20 every night.
//!
//! If root runs a command on a database that belongs to another user, each new file and folder is
//! given to that user, provided that it is in a folder of theirs.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::sync::OnceLock;

use super::{folder_of, resolve};

/// The user and the group that own the database, if root is working for them.
static OWNER: OnceLock<(u32, u32)> = OnceLock::new();

/// Makes this process give its files to the owner of the database at `db`. If there is no database
/// yet, that is the owner of its folder. It does nothing unless the process runs as root.
pub fn work_for_owner_of(db: &Path) {
    #[cfg(unix)]
    if rustix::process::geteuid().is_root()
        && let Some(owner @ (1.., _)) = owner_of(db).or_else(|| owner_of(folder_of(&resolve(db))))
    {
        let _ = OWNER.set(owner);
    }
}

#[cfg(unix)]
fn owner_of(path: &Path) -> Option<(u32, u32)> {
    use std::os::unix::fs::MetadataExt;
    path.metadata().ok().map(|found| (found.uid(), found.gid()))
}

/// Gives a file that was just created in `folder` to the database's owner.
pub fn give_to_owner(file: &File, folder: &Path) {
    #[cfg(unix)]
    if let Some(&(user, group)) = OWNER.get()
        && owner_of(folder).is_some_and(|(own, _)| own == user)
    {
        // Some file systems have no owners, and the file is then usable as it is.
        let _ = std::os::unix::fs::fchown(file, Some(user), Some(group));
    }
}

/// Creates a folder and those above it, as far as they are missing.
pub fn create_folders(folder: &Path) -> io::Result<()> {
    let is_missing = |above: &&Path| !above.as_os_str().is_empty() && !above.exists();
    let missing: Vec<_> = folder.ancestors().take_while(is_missing).collect();
    fs::create_dir_all(folder)?;
    for created in
        missing.into_iter().rev().filter(|created| OWNER.get().is_some() && !created.is_symlink())
    {
        give_to_owner(&File::open(created)?, folder_of(created));
    }
    Ok(())
}

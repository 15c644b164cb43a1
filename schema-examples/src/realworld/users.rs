//! Accounts, profiles, and who follows whom.

use rowfold::{Database, Patch, Result, Row, Setting, Shape};
use serde::{Deserialize, Serialize};

use super::{Follow, User, Viewer};

// ANCHOR: profile
#[derive(Shape, Debug, Serialize)]
#[shape(of = User, given = Viewer)]
pub struct Profile {
    pub username: String,
    pub bio: Option<String>,
    pub image: Option<String>,
    #[shape(given = |viewer| User::FOLLOWERS.has(Follow::FOLLOWER_ID.is_in(viewer.0)))]
    pub following: bool,
}
// ANCHOR_END: profile

// ANCHOR: patch
#[derive(Patch, Default, Deserialize)]
#[patch(of = User)]
#[serde(default)]
pub struct UserPatch {
    pub username: Setting<String>,
    pub email: Setting<String>,
    pub bio: Setting<Option<String>>,
    pub image: Setting<Option<String>>,
}

pub fn update(db: &Database, user_id: i64, patch: UserPatch) -> Result<Option<Row<User>>> {
    let user = User::resultset().search(User::ID.eq(user_id));
    Ok(user.update_returning(db, patch)?.pop())
}
// ANCHOR_END: patch

pub fn register(
    db: &Database,
    username: &str,
    email: &str,
    password_hash: &str,
) -> Result<Row<User>> {
    User::values()
        .username(username)
        .email(email)
        .password_hash(password_hash)
        .insert(db)
}

pub fn by_email(db: &Database, email: &str) -> Result<Option<Row<User>>> {
    User::resultset().find_by(db, User::EMAIL.eq(email))
}

pub fn profile(db: &Database, viewer: Viewer, username: &str) -> Result<Option<Profile>> {
    let user = User::resultset().search(User::USERNAME.eq(username));
    user.shape_given(viewer).single(db)
}

/// Following twice is the same as following once.
pub fn follow(db: &Database, user_id: i64, username: &str) -> Result<Option<Profile>> {
    let followed = User::resultset().find_by(db, User::USERNAME.eq(username))?;
    let follow = followed.map(|user| Follow::values().follower_id(user_id).followed_id(user.id));
    Follow::resultset().insert_or_ignore(db, follow)?;
    profile(db, Viewer(Some(user_id)), username)
}

pub fn unfollow(db: &Database, user_id: i64, username: &str) -> Result<Option<Profile>> {
    Follow::resultset()
        .search(Follow::FOLLOWER_ID.eq(user_id))
        .search(Follow::FOLLOWED.has(User::USERNAME.eq(username)))
        .delete(db)?;
    profile(db, Viewer(Some(user_id)), username)
}

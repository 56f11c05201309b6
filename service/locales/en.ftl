not-signed-in = You are not signed in. Sign in, or send a valid token.
wrong-password = The name or the password is wrong.
passwords-off = Passwords are switched off here. Sign in through a provider.
dead-link = This link has been used or has expired. Ask for a new one.
too-fast = There have been too many attempts. Try again in { $minutes } min.
too-large = This is, or unpacks to, more than the limit of { $bytes } bytes.
unavailable = The database cannot be reached or written. Try again in a moment.
disk-full = The database's disk is full, so nothing was changed.
locked = Another program keeps the database locked, so nothing was changed. Try again in a moment.
internal = Something went wrong in Portcullis. The server's log has the cause.

missing = This takes the permission { $missing }, which you do not hold.
missing-in = This takes the permission { $missing } in the workspace { $workspace }, which you do not hold there.
missing-everywhere = This takes the permission { $missing } in all workspaces, which you do not hold.
token-lacks = This takes the permission { $missing }. You hold it, but this token does not list it, or is bound to a workspace.
not-held-in = You cannot give { $missing } in the workspace { $workspace }, because you do not hold it there.
not-held-everywhere = You cannot give { $missing } in all workspaces, because you do not hold it there.
held-too-briefly = You hold { $missing } only until { $until }, so you cannot give it for longer.
outranked = You cannot manage { $user }, who holds { $missing } where you do not.
wider-than-token = A token cannot make a token or a login that is wider or lives longer than itself: { $missing } goes beyond it.
beyond-own-limit = You cannot raise or remove the limit { $missing } beyond your own, which is { $own } for that scope and that long.
own-request = This request is your own, so someone else has to decide it.
lock-out = This would leave no administrator. First give another active person the permission * everywhere, with no expiry.
not-found = There is no { $noun } “{ $name }”.

ask = Ask { $people }.
ask-anyone = Ask an administrator.
or = { $some } or { $last }

-- Replaces all of one user's hashes, unless the cache has a newer state.
-- KEYS: the record of what the user has. ARGV: epoch, revision, lifetime in ms, the start of the hashes' keys,
-- a JSON list of workspaces that the user may have left, then for each workspace its slug, its number of fields, and each field and value.
local epoch, revision, lifetime, prefix = ARGV[1], ARGV[2], ARGV[3], ARGV[4]

local stored = redis.call('HMGET', KEYS[1], 'epoch', 'revision', 'workspaces')
local stored_epoch, stored_revision = tonumber(stored[1]) or -1, tonumber(stored[2]) or -1
if stored_epoch > tonumber(epoch) or (stored_epoch == tonumber(epoch) and stored_revision > tonumber(revision)) then
    return 0
end

local function write(slug, first, last, is_blank)
    local key = prefix .. (slug == 'default' and '' or ':workspace:' .. slug) .. ':permissions'
    local fields = { '_revision', revision }
    for index = first, last, 2 do
        fields[#fields + 1] = ARGV[index]
        fields[#fields + 1] = is_blank and '[]' or ARGV[index + 1]
    end
    redis.call('DEL', key)
    redis.call('HSET', key, unpack(fields))
    redis.call('PEXPIRE', key, lifetime)
end

local is_current, slugs, first, last = {}, {}, 0, 5
while last < #ARGV do
    local slug = ARGV[last + 1]
    first, last = last + 3, last + 2 + 2 * tonumber(ARGV[last + 2])
    write(slug, first, last, false)
    is_current[slug], slugs[#slugs + 1] = true, slug
end
redis.call('HSET', KEYS[1], 'epoch', epoch, 'revision', revision, 'workspaces', cjson.encode(slugs))
redis.call('PEXPIRE', KEYS[1], lifetime)

for _, former in ipairs({ stored[3] or '[]', ARGV[5] }) do
  for _, slug in ipairs(cjson.decode(former)) do
    if not is_current[slug] then
      write(slug, first, last, true)
    end
  end
end
return 1

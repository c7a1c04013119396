// New items are spliced into the stored JSON as text. Decoding and encoding it again with cjson would turn
// empty arrays into objects and round long numbers.
const SHARED = String.raw`
-- The position of the bracket that closes the top-level array named field, or nil.
local function arrayEnd(json, field)
  local at, depth, name = 0, 0, nil
  while true do
    at = json:find('[%[%]{}"]', at + 1)
    if not at then return nil end
    local character = json:sub(at, at)
    if character == '"' then
      local start = at
      repeat
        at = json:find('["\\]', at + 1)
        if not at then return nil end
        local escaped = json:byte(at) == 92
        if escaped then at = at + 1 end
      until not escaped
      if depth == 1 then name = json:sub(start + 1, at - 1) end
    elseif character == '[' or character == '{' then
      depth = depth + 1
    else
      depth = depth - 1
      if depth == 1 and character == ']' and name == field then return at end
    end
  end
end

local function splice(json, at, item)
  local last = at - 1
  while json:sub(last, last):find('%s') do last = last - 1 end
  return json:sub(1, at - 1) .. (json:sub(last, last) == '[' and '' or ', ') .. item .. json:sub(at)
end

local function read(key, default)
  local json = redis.pcall('HGET', key, 'data')
  return type(json) == 'table' and '' or json or default
end

local stored = redis.call('HGET', KEYS[3], ARGV[1])
if stored then return {'stored', stored} end

local session = read(KEYS[1], ARGV[2])
local history = read(KEYS[2], ARGV[3])
local readable, record = pcall(cjson.decode, session)
local rolesEnd = readable and arrayEnd(session, 'roles')
-- The usual layout needs no scan, however long the history is.
local isUsual = history:find('^{"role": ?"[^"]*", ?"history": ?%[') and history:sub(-3) == '}]}'
local historyEnd = isUsual and #history - 1 or arrayEnd(history, 'history')
local damagedKey = not rolesEnd and KEYS[1] or not historyEnd and KEYS[2]
`;

/**
 * KEYS: session, history, calls, summaries. ARGV: call key, empty session, empty history.
 * Returns `stored` and the call, `damaged` and a key, or `new` and the history's size in bytes.
 */
export const LOOK_UP_CALL = `${SHARED}
if damagedKey then return {'damaged', damagedKey} end
return {'new', tostring(#history)}
`;

/**
 * As LOOK_UP_CALL, with further ARGV: role, role as JSON, call, summary, history entry.
 * Redis checks its memory limit only at a script's first write, so all of the writes happen or none.
 */
export const APPEND_CALL = `${SHARED}
redis.call('HSET', KEYS[3], ARGV[1], ARGV[6])
redis.call('RPUSH', KEYS[4], ARGV[7])
if damagedKey then return {'damaged', damagedKey} end

redis.call('HSET', KEYS[2], 'data', splice(history, historyEnd, ARGV[8]))
for _, role in ipairs(record.roles) do
  if role == ARGV[4] then return {'new', ''} end
end
redis.call('HSET', KEYS[1], 'data', splice(session, rolesEnd, ARGV[5]))
return {'new', ''}
`;

/** Deletes all KEYS, unless the session record in the first has changed since it was read as ARGV[1]. */
export const DELETE_SESSION = `
if redis.call('HGET', KEYS[1], 'data') ~= ARGV[1] then return 0 end
for _, key in ipairs(KEYS) do redis.call('UNLINK', key) end
return 1
`;

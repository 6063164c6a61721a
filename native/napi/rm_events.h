// A removal's mailbox, as lib/addon/letters.ts reads and answers it. Many entries cross in one
// call.
#pragma once

#include <napi.h>

#include "core/rm/removal.h"

namespace unlinkat_addon {

// Passes all letters to `listener`, and returns what that does. Empty if it could not be called.
Napi::Value deliverEvents(Removal& removal, const Napi::Value& listener);

// False if `answers` is not a list of them.
bool takeAnswers(Removal& removal, const Napi::Value& answers);

}  // namespace unlinkat_addon

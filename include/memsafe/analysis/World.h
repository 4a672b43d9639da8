// World.h: the files that are analysed together, with their functions and symbols numbered as one.
#pragma once

#include "memsafe/model/Model.h"

namespace memsafe {

class World {
public:
  /// Closed says that no other code names the external symbols of these files, main aside.
  World(std::vector<const Program *> Files, bool Closed);

  /// One function or variable, however many files declare it.
  struct Entity {
    bool IsFunction = false;
    bool Exposed = false; ///< Code that is not modelled can name it.
    Id Function = None;   ///< Its definition.
    std::optional<uint64_t> Size = {};
  };

  const std::vector<const Program *> &files() const { return Files; }
  const std::vector<Entity> &entities() const { return Entities; }
  Id size() const { return Functions.size(); }
  const Function &function(Id Index) const { return *Functions[Index]; }
  Id fileOf(Id Function) const { return FileOf[Function]; }
  Id firstFunction(Id File) const { return Firsts[File]; }
  Id entity(Id File, Id Symbol) const { return EntityOf[File][Symbol]; }
  /// The function that the process starts in, or None.
  Id main() const { return Main; }

private:
  std::vector<const Program *> Files;
  std::vector<const Function *> Functions;
  std::vector<Id> FileOf, Firsts;
  std::vector<Entity> Entities;
  std::vector<std::vector<Id>> EntityOf;
  Id Main = None;
};

} // namespace memsafe

#include "memsafe/analysis/World.h"

#include <llvm/ADT/StringMap.h>

namespace memsafe {

World::World(std::vector<const Program *> Given, bool Closed) : Files(std::move(Given)) {
  llvm::StringMap<Id> External;
  std::vector<unsigned> Definitions;
  for (const Program *File : Files) {
    Id First = Firsts.emplace_back(Functions.size());
    for (const Function &F : File->Functions) {
      Functions.push_back(&F);
      FileOf.push_back(EntityOf.size());
    }
    EntityOf.emplace_back();
    for (const Symbol &It : File->Symbols) {
      Id Index = It.External ? External.try_emplace(It.Name, Entities.size()).first->second
                             : Entities.size();
      if (Index == Entities.size()) {
        Entities.push_back({It.IsFunction});
        Definitions.push_back(0);
      }
      EntityOf.back().push_back(Index);
      Entity &Its = Entities[Index];
      bool Twice = It.Defined && ++Definitions[Index] > 1;
      Its.Exposed |= It.Exposed || Its.IsFunction != It.IsFunction || (Twice && It.IsFunction);
      if (It.Defined) {
        Its.Function = It.Function == None || It.Exposed || Twice ? None : First + It.Function;
        Its.Size = Twice ? std::min(Its.Size, It.Size) : It.Size;
      }
    }
  }
  auto Start = External.find("main");
  Main = Start == External.end() ? None : Entities[Start->second].Function;
  // Without main this is a library, and a program that loads others may be called by them.
  Closed &= Main != None && !External.contains("dlopen") && !External.contains("dlsym");
  for (const auto &Entry : External)
    Entities[Entry.second].Exposed |= !Closed && Entry.getKey() != "main";
  for (Id Index = 0; Index < Entities.size(); ++Index)
    Entities[Index].Exposed |= !Definitions[Index];
}

} // namespace memsafe

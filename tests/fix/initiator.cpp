// A QuickFIX initiator that a test drives. Each line of input is a message to send, or `#` and the
// number to expect next. Each line of output starts with `<` for bytes received, `>` for bytes
// sent, `+` for a message that passed QuickFIX's checks and reached the application, or `*` once it
// has logged on.

#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SocketInitiator.h>

#include <iostream>
#include <mutex>
#include <thread>

namespace {

void say(char mark, const std::string& text) {
  static std::mutex lock;
  std::lock_guard<std::mutex> held(lock);
  std::cout << mark << text << std::endl;
}

struct Wire : FIX::Log, FIX::LogFactory {
  void onIncoming(const std::string& bytes) override { say('<', bytes); }
  void onOutgoing(const std::string& bytes) override { say('>', bytes); }
  void onEvent(const std::string& text) override { std::cerr << text << std::endl; }
  void clear() override {}
  void backup() override {}
  FIX::Log* create() override { return this; }
  FIX::Log* create(const FIX::SessionID&) override { return this; }
  void destroy(FIX::Log*) override {}
};

struct Firm : FIX::NullApplication {
  FIX::Dictionary settings;

  void onLogon(const FIX::SessionID&) override { say('*', ""); }

  void toAdmin(FIX::Message& message, const FIX::SessionID&) override {
    if (message.getHeader().getField(FIX::FIELD::MsgType) != FIX::MsgType_Logon) return;
    message.setField(FIX::Password(settings.getString("Password")));
    if (message.getHeader().getField(FIX::FIELD::MsgSeqNum) == "1")
      message.setField(FIX::ResetSeqNumFlag(true));
    if (settings.has("TargetSubID"))
      message.getHeader().setField(FIX::TargetSubID(settings.getString("TargetSubID")));
  }

  void fromAdmin(const FIX::Message& message, const FIX::SessionID&) throw() override {
    if (message.getHeader().getField(FIX::FIELD::MsgType) == FIX::MsgType_Reject)
      say('+', message.toString());
  }

  void fromApp(const FIX::Message& message, const FIX::SessionID&) throw() override {
    say('+', message.toString());
  }
};

}  // namespace

int main(int, char** arguments) {
  FIX::SessionSettings settings(arguments[1]);
  const FIX::SessionID session = *settings.getSessions().begin();
  Firm firm;
  firm.settings = settings.get(session);
  FIX::DataDictionary dictionary(firm.settings.getString(FIX::DATA_DICTIONARY));
  FIX::FileStoreFactory store(settings);
  Wire wire;
  FIX::SocketInitiator initiator(firm, store, settings, wire);
  initiator.start();
  for (std::string line; std::getline(std::cin, line);) {
    if (line[0] == '#') {
      FIX::Session* running = FIX::Session::lookupSession(session);
      const int number = std::stoi(line.substr(1));
      while (running->getExpectedTargetNum() <= number) std::this_thread::yield();
      running->setNextTargetMsgSeqNum(number);
      continue;
    }
    FIX::Message message(line, dictionary, false);
    FIX::Session::sendToTarget(message, session);
  }
  initiator.stop();
}

# What well-known local files are, for every manifest whose tools read or write them.
# A glob is quick to rule out by its text before the first { or [, so that text is kept telling.
actions: {list: [], read: [list], write: []}
types: {file: path}
labels:
  - label: secret
    actions: [read]
    resources:
      # Environments. The classes leave out .env.example, .env.sample, .env.template and .env.dist.
      - file:**/*.env
      - file:**/.env.{[!dest]*,d[!i]*,e[!x]*,s[!a]*,sa[!m]*,t[!e]*,te[!m]*,temp}
      - file:**/.env[-_]{[!est]*,test*,sta*,sec*}
      - file:**/.envrc
      - file:**/.dev.vars
      - file:/proc/**/environ
      # Keys
      - file:**/.ssh/**
      - file:**/.gnupg/**
      - file:**/id_{rsa,dsa,ecdsa,ed25519,ecdsa_sk,ed25519_sk}
      - file:**/ssh_host_*_key
      - file:**/*.pem
      - file:**/*.key
      - file:**/*.p{8,12,fx,pk}
      - file:**/*.jks
      - file:**/*.keystore
      - file:**/*.kdbx
      - file:**/*.creds
      - file:**/.config/sops/**
      # Passwords
      - file:**/etc/{shadow,shadow-,gshadow,master.passwd}
      - file:**/etc/ssl/private/**
      - file:**/run/secrets/**
      - file:**/.password-store/**
      - file:**/.local/share/keyrings/**
      - file:**/Library/Keychains/**
      - file:**/*netrc
      - file:**/.pgpass
      - file:**/.my.cnf
      - file:**/.htpasswd
      - file:**/.*_history
      - file:**/fish_history
      - file:**/*secrets.{json,yaml,yml,toml}
      - file:**/.secrets/**
      - file:**/*credentials{,.json,.toml,.tfrc.json}
      # Clouds
      - file:**/.aws/**
      - file:**/.azure/**
      - file:**/.oci/**
      - file:**/.config/{gcloud,doctl,rclone,op}/**
      - file:**/AppData/Roaming/{gcloud,GitHub CLI}/**
      - file:**/.kube/**
      - file:**/*kubeconfig
      - file:**/.docker/config.json
      - file:**/containers/auth.json
      - file:**/.vault-token
      - file:**/.s3cfg
      - file:**/.boto
      - file:**/*.tfstate{,.backup}
      - file:**/terraform.tfvars
      - file:**/client_secret*.json
      - file:**/*service[-_]account*.json
      # Forges and registries
      - file:**/.config/{gh,hub,glab-cli,github-copilot}/**
      - file:**/.npmrc
      - file:**/.pypirc
      - file:**/.m2/settings*.xml
      - file:**/.gradle/gradle.properties
      - file:**/huggingface/{token,stored_tokens}
      # Browsers
      - file:**/Login Data
      - file:**/Cookies{,.binarycookies}
      - file:**/cookies.sqlite
      - file:**/logins.json
      - file:**/key4.db
      # MCP clients, whose configurations hold their servers' tokens, and MCP servers
      - file:**/claude_desktop_config.json
      - file:**/.claude.json{,.backup*}
      - file:**/.claude/settings{,.local}.json
      - file:**/*mcp{,_config,_settings}.json
      - file:**/.codex/{auth.json,config.toml}
      - file:**/.gemini/{settings,oauth_creds,mcp-oauth-tokens*}.json
      - file:**/User/globalStorage/state.vscdb
      - file:**/.mcp-auth/**
      - file:**/.google_workspace_mcp/**

  - label: untrusted
    actions: [read]
    resources: # with no leading **, which every tree could hold
      - file:/{home,Users}/*/Downloads/**
      - file:/root/Downloads/**
      - file:/?:/Users/*/Downloads/**

  # What programs run or obey by themselves, and what decides who may log in.
  - label: destroy
    actions: [write]
    resources:
      # MCP clients. Some keep ordinary checkouts under worktrees.
      - file:**/*mcp{,_config,_settings}.json
      - file:**/claude_desktop_config.json
      - file:**/Claude/Claude Extensions*/**
      - file:**/.claude.json
      - file:**/.claude/[!w]*/**
      - file:**/managed-settings.json
      - file:**/.cursor/{[!w]*,worktrees.json}/**
      - file:**/.codex/[!w]*/**
      - file:**/.gemini/[!w]*/**
      - file:**/.agents/**
      - file:**/Application Support/{ClaudeCode,Cursor,GeminiCli}/**
      - file:**/ProgramData/{ClaudeCode,Cursor,gemini-cli}/**
      - file:**/.npm/_npx/**
      # Standing instructions to agents
      - file:**/CLAUDE{,.local}.md
      - file:**/AGENTS{,.override}.md
      - file:**/GEMINI.md
      - file:**/.cursorrules
      - file:**/.github/{copilot-instructions.md,instructions,agents,hooks}/**
      # Shells and terminals
      - file:**/.profile
      - file:**/.bash{rc,rc.d,_profile,_login,_logout,_aliases,_completion}/**
      - file:**/.z{shrc,shenv,profile,login,logout,sh}/**
      - file:**/.oh-my-zsh/**
      - file:**/.{cshrc,tcshrc,kshrc,mkshrc,shrc,login,logout,inputrc,screenrc,xinitrc,xprofile,xsession,xsessionrc}
      - file:**/.config/{bash,zsh,fish,nushell,powershell,direnv,mise,tmux}/**
      - file:**/.local/share/{bash-completion,fish}/**
      - file:**/*PowerShell/{*[Pp]rofile.ps1,Modules}/**
      - file:**/.tmux.conf
      - file:**/.pam_environment
      - file:**/.envrc
      - file:**/{,.}mise{,.local}.toml
      - file:**/.cargo/{env,config,config.toml,bin}/**
      - file:**/.nvm/nvm.sh
      - file:**/*dotfiles/**
      # Git, which takes any directory with a HEAD for a repository, and obeys the config there
      - file:**/.git/**
      - file:**/*.git/{config,hooks}/**
      - file:**/HEAD
      - file:**/.gitconfig*
      - file:**/.config/{git,gh,husky}/**
      - file:**/.git{hooks,-hooks,-template,-templates}/**
      - file:**/.husky/**
      - file:**/.pre-commit-config.yaml
      - file:**/*lefthook*.{yml,yaml,toml,json}
      - file:**/.hg/hgrc
      - file:**/.hgrc
      - file:**/.github/{workflows,actions}/**
      - file:**/.gitlab-ci.yml
      # Editors
      - file:**/.vscode/{settings.json,tasks.json,launch.json,argv.json,extensions}/**
      - file:**/.vscode-{server,insiders,oss}/**
      - file:**/*.code-workspace
      - file:**/User/{settings.json,tasks.json,keybindings.json,profiles,prompts,globalStorage}/**
      - file:**/.devcontainer{,.json}/**
      - file:**/.idea/{workspace.xml,startup.xml,watcherTasks.xml,runConfigurations,tools}/**
      - file:**/.zed/**
      - file:**/*vimrc
      - file:**/.exrc
      - file:**/.vim/**
      - file:**/.nvim.lua
      - file:**/.emacs{,.el,.d}/**
      - file:**/.dir-locals.el
      - file:**/.config/{vim,nvim,emacs,zed,helix}/**
      - file:**/.local/share/nvim/**
      # Logins, and settings that can name a command
      - file:**/.ssh/**
      - file:**/.gnupg/**
      - file:**/.{rhosts,shosts,k5login,forward}
      - file:**/.aws/{config,credentials}
      - file:**/.kube/config
      - file:**/.docker/{config.json,cli-plugins}/**
      - file:**/.npmrc
      - file:**/.yarnrc{,.yml}
      - file:**/pip.{conf,ini}
      - file:**/.gradle/init.{d,gradle,gradle.kts}/**
      - file:**/.gdbinit
      - file:**/site-packages/*.pth
      - file:**/sitecustomize.py
      - file:**/usercustomize.py
      # cron, systemd, launchd and desktops
      - file:/var/{spool,at,cron}/**
      - file:/private/var/at/**
      - file:**/systemd/{system,user}{,.control,-generators,-environment-generators}/**
      - file:**/.config/{systemd,environment.d,autostart}/**
      - file:**/.local/share/{applications,dbus-1}/**
      - file:**/Library/{LaunchAgents,LaunchDaemons,StartupItems}/**
      - file:**/Start Menu/Programs/Start[Uu]p/**
      # The system's settings, and the directories of commands
      - file:/etc/**
      - file:/private/etc/**
      - file:/{bin,sbin,lib,lib64,boot}/**
      - file:/usr/{bin,sbin,lib,lib64,libexec}/**
      - file:/usr/local/{bin,sbin,lib,etc}/**
      - file:/opt/homebrew/{bin,sbin,lib,etc}/**
      - file:/{home,Users}/*/bin/**
      - file:/root/bin/**
      - file:**/.local/bin/**
